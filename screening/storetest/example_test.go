package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/screening/storetest"
	"github.com/sipguard/sipguard/screening/subscriber"
)

func Example() {
	// In your package this is func TestStore(t *testing.T), and opens an empty store of your own.
	_ = func(t *testing.T) {
		storetest.Subscribers(t, func(*testing.T) subscriber.Store { return subscriber.NewMemoryStore() })
	}
}
