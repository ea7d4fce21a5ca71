package sipmsg

import "context"

// Trust says whose word counts for who is calling. The zero value believes nobody, so that every
// caller is only [Claimed].
type Trust struct {
	// Networks are your own trunks and proxies. Their P-Asserted-Identity and Remote-Party-ID count,
	// and so does their verdict on a signature: verstat, Attestation-Info and their like.
	Networks Networks

	// STIR, if not nil, checks the requests that have an Identity header.
	STIR IdentityVerifier

	// Plan, if not nil, reads the numbers that have no "+". Without one, no country is guessed.
	Plan DialPlan `json:",omitzero"`
}

// A DialPlan knows how one country writes numbers. Package dialplan has one for each.
type DialPlan interface {
	// Identity returns the global number that u names, or else u.Identity().
	Identity(u URI) Identity
}

// Includes reports whether the request came from one of the trusted networks.
func (t Trust) Includes(req Request) bool {
	return len(t.Networks) > 0 && t.Networks.Contains(req.Origin().Addr.Addr())
}

// Identity returns the party that a URI names, as the dial plan reads it.
func (t Trust) Identity(u URI) Identity {
	if t.Plan == nil {
		return u.Identity()
	}
	return t.Plan.Identity(u)
}

// Caller returns the identity that a signature vouches for, else the one that a trusted network
// asserts, else From. P-Asserted-Identity comes before Remote-Party-ID, and a number before a SIP
// URI. A signature or an assertion that fails proves nothing, and is no error.
func (t Trust) Caller(ctx context.Context, req Request) (Caller, error) {
	var a Attempt
	fromTrunk := t.Includes(req)
	lines := linesOf(req, fromTrunk)
	if _, settled := t.readSignature(ctx, req, &a); !settled && fromTrunk {
		readVerstat(req, &lines, &a)
	}
	if a.Caller.Identity.IsZero() {
		if id := t.bestAssertion(&lines); !id.IsZero() {
			a.Caller.Identity, a.Caller.Proof = id, Asserted
		}
	}
	if a.Caller.Identity.IsZero() {
		from, err := lines.from(req)
		if err != nil {
			return Caller{}, err
		}
		a.Caller.Identity = t.Identity(from.URI)
	}
	return a.Caller, nil
}

// Attempt is [Trust.Caller] with all else that the request says of its caller: it sets an
// attempt's Caller, Others and Attestation, and Route if a signature names the carrier.
func (t Trust) Attempt(ctx context.Context, req Request) (a Attempt, err error) {
	fromTrunk := t.Includes(req)
	lines := linesOf(req, fromTrunk)
	signed, settled := t.readSignature(ctx, req, &a)
	if !settled && fromTrunk {
		readVerstat(req, &lines, &a)
	}
	t.readAssertions(&lines, &a)
	if number, host, ok := plainLine(lines[2]); ok {
		a.add(number, Claimed)
		a.Domain = host
	} else if from, err := lines.from(req); err == nil {
		t.present(&a, from.URI, t.Identity(from.URI), Claimed)
		a.Domain = from.URI.Host()
	} else if a.Caller.Identity.IsZero() {
		return Attempt{}, err
	}
	if !signed.IsZero() {
		a.add(signed, Claimed) // a weak attestation proves no number, but still shows one
	}
	if asksPrivacy(req) {
		a.hide(Claimed)
	}
	return a, nil
}

// Callee returns the party that the Request-URI names, as the dial plan reads it. That is where
// the request will go, whatever its To header says.
func (t Trust) Callee(req Request) (Identity, error) {
	u, err := ParseURI(req.RequestURI())
	if err != nil {
		return Identity{}, inHeader("the Request-URI", err)
	}
	return t.Identity(u), nil
}

// Callee is [Trust.Callee] with no dial plan.
func Callee(req Request) (Identity, error) {
	return Trust{}.Callee(req)
}
