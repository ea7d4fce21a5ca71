package sipmsg

import (
	"context"
	"strconv"
)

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

// An IdentityVerifier checks a request's Identity header (RFC 8224). Package stir has one.
type IdentityVerifier interface {
	// VerifyIdentity returns the caller that a valid signature vouches for.
	VerifyIdentity(ctx context.Context, req Request) (Identity, error)
}

// Trust says whose word counts for who is calling. The zero value believes nobody, so that every
// caller is only [Claimed].
type Trust struct {
	// Networks are your own trunks and proxies. Their P-Asserted-Identity counts.
	Networks Networks

	// STIR, if not nil, checks the requests that have an Identity header.
	STIR IdentityVerifier
}

// Includes reports whether the request came from one of the trusted networks.
func (t Trust) Includes(req Request) bool {
	return len(t.Networks) > 0 && t.Networks.Contains(req.Origin().Addr.Addr())
}

// Caller returns the identity that a signature vouches for, else the P-Asserted-Identity of a
// request from a trusted network, else From. When both a number and a SIP URI are asserted, the
// number is the caller. A signature or an assertion that fails proves nothing, and is no error.
func (t Trust) Caller(ctx context.Context, req Request) (Caller, error) {
	var signatureErr error
	if t.STIR != nil && len(req.Values("Identity")) > 0 {
		id, err := t.STIR.VerifyIdentity(ctx, req)
		if err == nil {
			return Caller{Identity: id, Proof: Signed}, nil
		}
		signatureErr = err
	}
	if t.Includes(req) {
		if id := assertedIdentity(req); !id.IsZero() {
			return Caller{Identity: id, Proof: Asserted, SignatureErr: signatureErr}, nil
		}
	}
	from, err := From(req)
	if err != nil {
		return Caller{}, err
	}
	return Caller{Identity: from.URI.Identity(), SignatureErr: signatureErr}, nil
}

// maxAssertions is how many values are read. RFC 3325, Section 9.1 allows two, and a megabyte of
// broken ones would hold up the call path.
const maxAssertions = 16

func assertedIdentity(req Request) (first Identity) {
	read := 0
	for _, line := range req.Values("P-Asserted-Identity") {
		for item := range SplitSeq(line, ',') {
			if read++; read > maxAssertions {
				return first
			}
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
