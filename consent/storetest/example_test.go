package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/storetest"
)

func ExamplePermissions() {
	// In your package this is func TestStore(t *testing.T), and opens an empty store of your own.
	_ = func(t *testing.T) {
		storetest.Permissions(t, func(*testing.T) relay.Store { return relay.NewMemoryStore() })
	}
}
