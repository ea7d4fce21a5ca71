package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/storetest"
)

func TestPermissionsInMemory(t *testing.T) {
	storetest.Permissions(t, func(*testing.T) relay.Store { return relay.NewMemoryStore() })
}
