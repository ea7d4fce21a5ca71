package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/storetest"
)

func ExampleRun() {
	// In your package this is func TestStore(t *testing.T).
	_ = func(t *testing.T) {
		storetest.Run(t, func(t *testing.T) captcha.Store {
			store, err := captcha.NewMemoryStore(captcha.MemoryStoreConfig{})
			if err != nil {
				t.Fatal(err)
			}
			return store
		})
	}
}
