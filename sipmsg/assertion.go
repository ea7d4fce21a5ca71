package sipmsg

import (
	"iter"
	"strings"
)

// maxAssertions is how many values of a header are read. RFC 3325, Section 9.1 allows two, and a
// megabyte of broken ones would hold up the call path.
const maxAssertions = 16

// The headers in which a trunk says who is calling. The second is a draft that RFC 3325 replaced,
// and that carriers still send.
const (
	assertedIdentity = "P-Asserted-Identity"
	remotePartyID    = "Remote-Party-ID"
)

// callerHeaders are those that name a caller, the most telling first.
var callerHeaders = [...]string{assertedIdentity, remotePartyID, "From"}

// callerLines are the lines of each of callerHeaders. They are asked for once, since an adapter may
// have to write them anew each time.
type callerLines [len(callerHeaders)][]string

// linesOf leaves out the assertions of anyone but a trunk.
func linesOf(req Request, fromTrunk bool) callerLines {
	if !fromTrunk {
		return callerLines{2: req.Values("From")}
	}
	return callerLines{req.Values(assertedIdentity), req.Values(remotePartyID), req.Values("From")}
}

func (l *callerLines) asserted() [][]string { return l[:2] }

// from is [From], which is left to say what is wrong.
func (l *callerLines) from(req Request) (Address, error) {
	if lines := l[2]; len(lines) == 1 {
		if a, err := ParseAddress(lines[0]); err == nil {
			return a, nil
		}
		// Some gateways leave the user empty when a call has no number. That is no URI, but it is a call.
		if a, err := ParseAddress(strings.Replace(lines[0], "<sip:@", "<sip:anonymous@", 1)); err == nil {
			return a, nil
		}
	}
	return From(req)
}

// assertions yields the readable values of a header that name the caller.
func assertions(lines []string) iter.Seq[Address] {
	return func(yield func(Address) bool) {
		read := 0
		for _, line := range lines {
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
func (t Trust) bestAssertion(lines *callerLines) (best Identity) {
	for _, header := range lines.asserted() {
		for address := range assertions(header) {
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
func (t Trust) readAssertions(lines *callerLines, a *Attempt) {
	for _, header := range lines.asserted() {
		if len(header) == 0 {
			continue
		}
		// Only parameters could say that the value is hidden, or is not the caller's.
		if number, _, ok := plainLine(header); ok && strings.HasSuffix(header[0], ">") {
			a.add(number, Asserted)
			continue
		}
		open := a.Caller.Identity.IsZero()
		for address := range assertions(header) {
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
