// Package storetest checks that a store keeps the promises of its interface. Call the function for
// each kind that you implement from a test of your own, with a way to open an empty store.
package storetest
