// Package hops carries a request's Max-Forwards into the requests that a server makes of it, so that a loop ends.
package hops

import (
	"strconv"

	"github.com/sipguard/sipguard/sipmsg"
)

// Left returns a request's Max-Forwards. It is 70 if the header is absent, unreadable or higher
// (RFC 3261, Section 8.1.1.6).
func Left(m sipmsg.Message) int {
	const usual = 70
	value, _ := sipmsg.Single(m, "Max-Forwards")
	if n, err := strconv.ParseUint(value, 10, 8); err == nil {
		return min(int(n), usual)
	}
	return usual
}
