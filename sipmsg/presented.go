package sipmsg

import (
	"slices"
	"strings"
)

// present adds the identity of a URI to an attempt, with whatever else a list might call it.
func (t Trust) present(a *Attempt, u URI, id Identity, proof Proof) {
	a.add(id, proof)
	if id.IsNumber() && strings.HasPrefix(u.userinfo, "+") {
		return
	}
	// A list may name a national number as its trunk writes it.
	written := u.Identity()
	if a.add(written, proof); u.port != 0 && !written.IsNumber() {
		u.port = 0
		a.add(u.Identity(), proof)
	}
	if id.IsNumber() {
		return
	}
	if number, ok := shownNumber(u.User()); ok {
		plain, _ := ParseURI("tel:" + number) // digits always make one
		if shown := t.Identity(plain); shown.IsNumber() {
			a.add(shown, proof)
		}
	}
}

// shownNumber returns the number that a callee would take a user part for, such as +19005550100
// for "+1/900/555/0100x". Gateways drop what they cannot signal, so it may well be shown so.
func shownNumber(user string) (string, bool) {
	const longest = 24
	var room [longest]byte
	number := room[:0]
	for i := 0; i < len(user) && len(number) < longest; i++ {
		switch c := user[i]; {
		case digitChars[c], c == '+' && len(number) == 0:
			number = append(number, c)
		case letterChars[c], c == ';', len(number) > 1 && (c == '*' || c == '#' || c == ','):
			return string(number), len(number) > 1
		}
	}
	return string(number), len(number) > 1
}

// add makes id the caller if there is none yet, and otherwise one of the others.
func (a *Attempt) add(id Identity, proof Proof) {
	switch {
	case a.Caller.Identity.IsZero():
		a.Caller.Identity, a.Caller.Proof = id, proof
	case id != a.Caller.Identity && !slices.ContainsFunc(a.Others, func(c Caller) bool { return c.Identity == id }):
		a.Others = append(a.Others, Caller{Identity: id, Proof: proof})
	}
}

func (a *Attempt) hide(proof Proof) {
	if !a.IsWithheld() {
		a.add(Identity{anonymous}, proof)
	}
}
