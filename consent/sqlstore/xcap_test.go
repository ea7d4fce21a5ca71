package sqlstore_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/storetest"
	"github.com/sipguard/sipguard/consent/xcap"
)

func TestDocuments(t *testing.T) {
	eachDatabase(t, func(t *testing.T, open func(*testing.T) *sqlstore.Store) {
		storetest.Documents(t, func(t *testing.T) xcap.Store { return open(t).Documents() })
	})
}
