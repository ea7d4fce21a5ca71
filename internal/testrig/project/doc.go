// Package project holds the tests of the repository itself: which way imports point, and that the
// manual's code compiles and its links and test names exist.
package project
