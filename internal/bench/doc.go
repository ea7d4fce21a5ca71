// Package bench measures sipguard beside the alternatives. It is a module of its own, so that the
// libraries it compares with never become dependencies of a user's program.
//
// Both sides of a pair do the same work on the same varied inputs, and a test checks each side's
// result. docs/performance.md has the figures.
package bench
