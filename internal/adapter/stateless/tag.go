// Package stateless holds what every writer of a response that keeps nothing has to agree on.
package stateless

import (
	"encoding/binary"
	"math/bits"
)

// NoSuchCall is the reason phrase of a 481.
const NoSuchCall = "Call/Transaction Does Not Exist"

// Tag returns a To tag that is the same for every copy of a request (RFC 3261, Section 8.2.7).
// It mixes what the caller made unique: the Call-ID and the end of From, where the tag
// is. It keeps no secret, and a final refusal has none to keep.
func Tag(callID, from string) (hash uint64) {
	const odd = 0x9e3779b97f4a7c15
	for _, s := range [...]string{callID, from[max(0, len(from)-16):]} {
		for ; len(s) >= 8; s = s[8:] {
			hash = bits.RotateLeft64((hash^binary.LittleEndian.Uint64([]byte(s[:8])))*odd, 31)
		}
		for i := range len(s) {
			hash = (hash ^ uint64(s[i])) * odd
		}
	}
	return hash
}
