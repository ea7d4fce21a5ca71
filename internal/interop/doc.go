// Package interop holds the tests that need more than one package: the example programs as real
// processes, and outside programs as the other party or as the judge of our output.
//
// A test skips where its program is absent, and fails instead under CI=true.
package interop
