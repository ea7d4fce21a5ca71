package vipr

import (
	"fmt"
	"maps"
	"strings"
)

// revoked is a set of tickets or domains. An entry is true until a key file is
// known to hold it, so that reloading cannot undo a revocation by accident.
type revoked[T comparable] map[T]bool

// with returns a copy that also holds the items, as unsaved.
func (r revoked[T]) with(items ...T) revoked[T] {
	next := make(revoked[T], len(r)+len(items))
	maps.Copy(next, r)
	for _, item := range items {
		next[item] = true
	}
	return next
}

// saved returns a copy in which nothing is unsaved.
func (r revoked[T]) saved() revoked[T] {
	next := make(revoked[T], len(r))
	for item := range r {
		next[item] = false
	}
	return next
}

// inherit adds what old has not saved and r lacks.
func (r revoked[T]) inherit(old revoked[T]) {
	for item, unsaved := range old {
		if unsaved && !r.has(item) {
			r[item] = true
		}
	}
}

func (r revoked[T]) has(item T) bool {
	_, found := r[item]
	return found
}

// RevokeTicket ends the tickets with these ids. Call [Keyring.Save] to make that
// outlast the process. Each call copies the list, so give many ids at once.
func (k *Keyring) RevokeTicket(ids ...ID) {
	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	state.tickets = state.tickets.with(ids...)
	k.state.Store(&state)
}

// RevokeDomain ends all tickets that were granted to a domain, and stops new ones
// from being issued to it. Call [Keyring.Save] to make that outlast the process.
func (k *Keyring) RevokeDomain(domain string) error {
	name, ok := canonicalDomain(domain)
	if !ok {
		return fmt.Errorf("vipr: cannot revoke %.64q: not a domain", domain)
	}
	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	state.domains = state.domains.with(name)
	k.state.Store(&state)
	return nil
}

// RestoreDomain undoes [Keyring.RevokeDomain], for the domain's old tickets too.
func (k *Keyring) RestoreDomain(domain string) {
	k.changing.Lock()
	defer k.changing.Unlock()
	state := *k.snapshot()
	state.domains = maps.Clone(state.domains)
	name, _ := canonicalDomain(domain)
	delete(state.domains, name)
	k.state.Store(&state)
}

func (s *keyState) revocation(t *Ticket) error {
	if len(s.tickets) > 0 && s.tickets.has(t.ID) {
		return fmt.Errorf("%w: id %s", ErrRevoked, t.ID)
	}
	if len(s.domains) > 0 && s.domains.has(strings.ToLower(t.GrantedTo)) {
		return fmt.Errorf("%w, as are all of %s", ErrRevoked, t.GrantedTo)
	}
	return nil
}
