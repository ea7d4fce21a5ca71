package adapter

import (
	"strconv"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
)

// Tag returns the To tag for a reply that names none. Every response to a request must carry the
// same one (RFC 3261, Section 8.2.6.2).
func Tag(callID, fromTag string) string {
	return strconv.FormatUint(stateless.Tag(callID, fromTag), 32)
}
