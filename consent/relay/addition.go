package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/maphash"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// maxURIBytes keeps a request for permission from carrying an essay in a name.
const maxURIBytes = 256

// An Addition is one new recipient. There is no way to add two at once, so that a client spends
// about as much on a request as the relay does (RFC 5360, Section 5.1.1).
type Addition struct {
	// Owner is who adds the recipient. Authenticate and authorise them first.
	Owner sipmsg.Identity

	// Target is the list or address of record. The zero value asks for a permission that holds
	// for any target.
	Target sipmsg.Identity

	// Sender, if not zero, is the only sender that the permission is for.
	Sender sipmsg.Identity

	// Recipient is a SIP, SIPS or tel URI.
	Recipient sipmsg.URI

	// Until, if not zero, is when the recipient is removed again, as a registered contact is.
	Until time.Time
}

// Add puts a recipient in the pending state, for [Relay.Run] to ask, and returns the state.
//
// Adding a recipient again changes only Until, unless the last request failed or the URI is
// another one: then it asks anew. A recipient who has denied stays denied and is not asked, even
// if they were removed in between.
//
// The error wraps [consent.ErrRefused] for a limit or an unusable address, and [ErrUnavailable]
// if the store has failed.
func (r *Relay) Add(ctx context.Context, a Addition) (consent.State, error) {
	ctx, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	fresh, err := r.newPermission(ctx, a)
	if err != nil {
		return "", err
	}
	if err := r.checkSpelling(ctx, fresh); err != nil {
		return "", err
	}
	p, w, err := r.insert(ctx, fresh)
	if err != nil {
		return "", err
	}
	r.report(ctx, p, w, "added", nil)
	return p.State, nil
}

func (r *Relay) insert(ctx context.Context, fresh Permission) (Permission, write, error) {
	turn := &r.owners[maphash.Comparable(r.ownerSeed, fresh.Owner)%uint64(len(r.owners))]
	turn.Lock()
	defer turn.Unlock()

	admitted := false
	return r.update(ctx, fresh.ID(), func(p *Permission) (write, error) {
		listed := p.Version != 0 && p.listed(r.now())
		switch {
		case listed && p.Owner != fresh.Owner:
			return leave, refused("%s was added by another owner", p.Recipient)
		case p.State == consent.Denied, listed && p.State != consent.Error && p.URI.Equal(fresh.URI):
			if listed && p.Until.Equal(fresh.Until) {
				return leave, nil
			}
			p.Owner, p.Until, p.Removed = fresh.Owner, fresh.Until, false
			return save, nil
		}
		if !admitted {
			if err := r.admit(ctx, fresh); err != nil {
				return leave, err
			}
			admitted = true
		}
		// A request that timed out may have arrived all the same, so its URIs go on working.
		nonce, retry := p.Nonce, listed && p.URI.Equal(fresh.URI)
		if *p = fresh; retry {
			p.Nonce = nonce
		}
		return save, nil
	})
}

func (r *Relay) newPermission(ctx context.Context, a Addition) (Permission, error) {
	if a.Owner.IsZero() {
		return Permission{}, errors.New("relay: Addition.Owner is missing")
	}
	for _, text := range []string{a.Owner.String(), a.Target.String(), a.Sender.String(), a.Recipient.String()} {
		if len(text) > maxURIBytes || !utf8.ValidString(text) {
			return Permission{}, refused("%.64q is not UTF-8 of at most %d bytes", text, maxURIBytes)
		}
	}
	uri, err := sipmsg.ParseURI(strings.Clone(a.Recipient.String()))
	switch {
	case err != nil, !isSIP(uri) && uri.Scheme() != "tel":
		return Permission{}, refused("%.64q is not a SIP, SIPS or tel URI", a.Recipient)
	case uri.Headers() != "":
		return Permission{}, refused("%.64q has headers", uri)
	case uri.Identity() == a.Target:
		return Permission{}, refused("%.64q is its own target", uri)
	}
	if _, err := r.byReturnRoutability(ctx, uri); err != nil {
		return Permission{}, err
	}
	now := r.now()
	p := Permission{
		Key:   Key{Target: a.Target.Clone(), Recipient: uri.Identity(), Sender: a.Sender.Clone()},
		Owner: a.Owner.Clone(), URI: uri, State: consent.Pending,
		AskAt: now, Expires: now.Add(r.config.AnswerWithin), Until: a.Until.Truncate(time.Millisecond),
	}
	_, _ = rand.Read(p.Nonce[:]) // It never fails.
	return p, nil
}

// admit applies the limits that keep the relay from becoming the spam. Removing a recipient frees
// a pending place, so the owner's additions are counted as well.
func (r *Relay) admit(ctx context.Context, p Permission) error {
	pending, err := r.store.Unanswered(ctx, p.Owner)
	if err != nil {
		return storeFailed(err)
	}
	if pending >= r.config.MaxPending {
		return refused("%d recipients have yet to answer, which is the limit", pending)
	}
	if err := r.spend(ctx, "owner "+p.Owner.String(), r.config.MaxAdditions, "additions by one owner"); err != nil {
		return err
	}
	return r.spend(ctx, "recipient "+global(r.config.Trust, p.Recipient).String(), r.config.MaxAsks, "requests to one recipient")
}

func (r *Relay) spend(ctx context.Context, counter string, limit int, what string) error {
	sum, err := r.store.Count(ctx, counter, r.now(), r.config.LimitPeriod)
	if err == nil && sum > limit {
		return refused("the limit is %d %s in %s", limit, what, r.config.LimitPeriod)
	}
	return storeFailed(err)
}

func refused(format string, args ...any) error {
	return fmt.Errorf("relay: %w: %s", consent.ErrRefused, fmt.Sprintf(format, args...))
}

// Remove takes a recipient off a list and deletes the permission (RFC 5360, Section 4.1). A denial
// is kept, so that adding the recipient again asks nobody. It is no error if there is no such
// permission.
func (r *Relay) Remove(ctx context.Context, key Key) error {
	p, w, err := r.update(ctx, key.ID(), func(p *Permission) (write, error) { return unlist(p), nil })
	r.report(ctx, p, w, "removed", nil)
	return err
}

func unlist(p *Permission) write {
	switch {
	case p.Version == 0, p.Removed && !p.isSetAside():
		return leave
	case p.State != consent.Denied:
		return erase
	}
	p.Removed, p.AskAt, p.Expires, p.Until = true, time.Time{}, time.Time{}, time.Time{}
	return save
}

// State returns the state of a permission, or "" if its recipient is not listed.
func (r *Relay) State(ctx context.Context, key Key) (consent.State, error) {
	p, err := r.load(ctx, key.ID())
	if err != nil || !p.listed(r.now()) {
		return "", err
	}
	return p.State, nil
}
