package sqlstore_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/consent/storetest"
)

func TestMailbox(t *testing.T) {
	eachDatabase(t, func(t *testing.T, open func(*testing.T) *sqlstore.Store) {
		storetest.Mailbox(t, func(t *testing.T) mailbox.Store { return open(t).Mailbox() })
	})
}
