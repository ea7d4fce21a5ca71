// Package wiretest has only tests: those of analytics in a running sipscreen.
package wiretest
