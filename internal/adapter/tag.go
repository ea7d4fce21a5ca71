package adapter

import (
	"hash/fnv"
	"strconv"
)

// Tag returns the To tag for a reply that names none. Every response to a request must carry the
// same one (RFC 3261, Section 8.2.6.2), so it is made from what the caller made unique.
func Tag(callID, fromTag string) string {
	hash := fnv.New64a()
	hash.Write([]byte(callID))
	hash.Write([]byte(fromTag))
	return strconv.FormatUint(hash.Sum64(), 32)
}
