// Package storetest checks that a store does what a consent relay counts on. The stores of
// sipguard pass it, and one of your own should.
//
// Each function takes a way to open an empty store, and runs its checks as subtests:
//
//	func TestStore(t *testing.T) {
//		storetest.Permissions(t, func(t *testing.T) relay.Store { return openEmpty(t) })
//	}
//
// It cannot check that a write outlasts a crash.
package storetest
