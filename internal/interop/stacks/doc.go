// Package stacks tests sipguard in the frameworks that are built on sipgo.
package stacks
