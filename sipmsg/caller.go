package sipmsg

import "strconv"

// A Caller is who sent a request, and how far that can be believed.
type Caller struct {
	Identity Identity
	Proof    Proof
}

// A Proof is the ground for believing an identity. A greater one is stronger.
type Proof uint8

// The grounds, weakest first.
const (
	Claimed  Proof = iota // the From header, which anyone can forge
	Asserted              // P-Asserted-Identity from a trusted network (RFC 3325)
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

// ReadCaller returns the P-Asserted-Identity of a request from a trusted network, else its From.
// When both a number and a SIP URI are asserted, the number is the caller. An assertion that
// cannot be read proves nothing, and leaves From.
//
// It checks no signature: package stir does.
func ReadCaller(req Request, trusted Networks) (Caller, error) {
	if len(trusted) > 0 && trusted.Contains(req.Origin().Addr.Addr()) {
		if id := assertedIdentity(req); !id.IsZero() {
			return Caller{Identity: id, Proof: Asserted}, nil
		}
	}
	from, err := From(req)
	if err != nil {
		return Caller{}, err
	}
	return Caller{Identity: from.URI.Identity()}, nil
}

func assertedIdentity(req Request) (first Identity) {
	for _, line := range req.Values("P-Asserted-Identity") {
		for line != "" {
			var item string
			item, line = cutOutside(line, ',')
			a, err := ParseAddress(item)
			if err != nil {
				continue
			}
			if id := a.URI.Identity(); id.IsNumber() {
				return id
			} else if first.IsZero() {
				first = id
			}
		}
	}
	return first
}

// Callee returns the party that the Request-URI names. That is where the request will go,
// whatever its To header says.
func Callee(req Request) (Identity, error) {
	u, err := ParseURI(req.RequestURI())
	if err != nil {
		return Identity{}, inHeader("the Request-URI", err)
	}
	return u.Identity(), nil
}
