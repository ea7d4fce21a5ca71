package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/storetest"
	"github.com/sipguard/sipguard/consent/xcap"
)

func TestDocumentsInMemory(t *testing.T) {
	storetest.Documents(t, func(*testing.T) xcap.Store { return xcap.NewMemoryStore() })
}
