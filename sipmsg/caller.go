package sipmsg

import "strconv"

// A Caller is who sent a request, and how far that can be believed.
type Caller struct {
	Identity Identity
	Proof    Proof

	// SignatureErr says why the request's Identity header proved nothing. It is nil if the
	// header verified, was absent or was not checked.
	SignatureErr error
}

// A Proof is the ground for believing an identity. A greater one is stronger.
type Proof uint8

// The grounds, weakest first.
const (
	Claimed  Proof = iota // the From header, which anyone can forge
	Asserted              // P-Asserted-Identity (RFC 3325) or Remote-Party-ID from a trusted network
	Signed                // a verified STIR Identity header (RFC 8224)
)

// String returns "claimed", "asserted" or "signed".
func (p Proof) String() string {
	switch p {
	case Claimed:
		return "claimed"
	case Asserted:
		return "asserted"
	case Signed:
		return "signed"
	}
	return "Proof(" + strconv.Itoa(int(p)) + ")"
}
