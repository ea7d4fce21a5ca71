package sipmsg

import "strconv"

// HopsLeft returns a request's Max-Forwards, for a server that carries it into requests of its own
// so that a loop ends. It is 70 if the header is absent, unreadable or higher (RFC 3261, Section 8.1.1.6).
func HopsLeft(m Message) int {
	const usual = 70
	value, _ := Single(m, "Max-Forwards")
	if n, err := strconv.ParseUint(value, 10, 8); err == nil {
		return min(int(n), usual)
	}
	return usual
}
