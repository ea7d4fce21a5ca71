package sipmsg

import "iter"

// maxAssertions is how many values of a header are read. RFC 3325, Section 9.1 allows two, and a
// megabyte of broken ones would hold up the call path.
const maxAssertions = 16

// The headers in which a trunk says who is calling. The second is a draft that RFC 3325 replaced,
// and that carriers still send.
const (
	assertedIdentity = "P-Asserted-Identity"
	remotePartyID    = "Remote-Party-ID"
)

// assertions yields the readable values of a header that name the caller.
func assertions(req Request, header string) iter.Seq[Address] {
	return func(yield func(Address) bool) {
		read := 0
		for _, line := range req.Values(header) {
			for item := range SplitSeq(line, ',') {
				if read++; read > maxAssertions {
					return
				}
				a, err := ParseAddress(item)
				if party, ok := a.Params.Get("party"); err == nil && (!ok || equalFold(party, "calling")) && !yield(a) {
					return
				}
			}
		}
	}
}

// bestAssertion returns the first number of the first header that asserts anything, or else that
// header's first identity.
func (t Trust) bestAssertion(req Request) (best Identity) {
	for _, header := range [...]string{assertedIdentity, remotePartyID} {
		for address := range assertions(req, header) {
			if id := t.Identity(address.URI); id.IsNumber() {
				return id
			} else if best.IsZero() {
				best = id
			}
		}
		if !best.IsZero() {
			break
		}
	}
	return best
}

// readAssertions presents all that a trunk asserts, with the identity of bestAssertion first.
func (t Trust) readAssertions(req Request, a *Attempt) {
	for _, header := range [...]string{assertedIdentity, remotePartyID} {
		open := a.Caller.Identity.IsZero()
		for address := range assertions(req, header) {
			id := t.Identity(address.URI)
			if open && id.IsNumber() && !a.Caller.Identity.IsZero() && !a.Caller.Identity.IsNumber() {
				a.Others = append(a.Others, Caller{Identity: a.Caller.Identity, Proof: Asserted})
				a.Caller.Identity = id
			}
			if t.present(a, address.URI, id, Asserted); hidesParty(address.Params) {
				a.hide(Asserted)
			}
		}
	}
}
