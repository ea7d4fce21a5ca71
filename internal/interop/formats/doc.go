// Package formats tests the four formats as another module sees them: each is built and verified
// in under ten lines, with no store, keyring, certificate, server or clock.
package formats
