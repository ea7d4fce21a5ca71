package relay

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Recipient has agreed to a translation.
type Recipient struct {
	// URI is where to send the request: the address that was asked.
	URI sipmsg.URI

	// Trigger belongs in that request, so that the recipient can revoke (RFC 5360, Section 5.11).
	Trigger consent.Trigger
}

// LogValue leaves the trigger out.
func (to Recipient) LogValue() slog.Value { return slog.StringValue(to.URI.String()) }

// Recipients returns those on the target's list who have agreed to requests from sender, in order
// of their URIs. It costs one query. Pass the zero sender unless you have authenticated one.
//
// Where several permissions cover a recipient, one denial outweighs every grant.
func (r *Relay) Recipients(ctx context.Context, sender, target sipmsg.Identity) ([]Recipient, error) {
	if target.IsZero() {
		return nil, nil
	}
	all, err := r.list(ctx, target)
	if err != nil {
		return nil, err
	}
	return r.members(all, r.provenSender(sender), target)
}

// Check is like [Relay.Recipients] for a list that the sender supplies (RFC 5360, Section 5.9).
// If it returns any URIs as missing, it returns no recipients, and nothing may be sent.
func (r *Relay) Check(ctx context.Context, sender, target sipmsg.Identity, list ...sipmsg.URI) (agreed []Recipient, missing []sipmsg.URI, err error) {
	from, list := r.provenSender(sender), r.distinct(list)
	all, err := r.covering(ctx, from, target, list)
	if err != nil {
		return nil, nil, err
	}
	return r.allOrNothing(all, from, target, list)
}

// A sender is the identities under which a request came. Only a proven one gains by a grant, but
// a claim is enough to be held to a denial.
type sender struct {
	ids    []sipmsg.Identity
	proven bool
	trust  sipmsg.Trust
}

func (r *Relay) provenSender(id sipmsg.Identity) sender {
	if id.IsZero() {
		return sender{}
	}
	return sender{spellings(r.config.Trust, id), true, r.config.Trust}
}

func (r *Relay) distinct(list []sipmsg.URI) []sipmsg.URI {
	if len(list) < 2 {
		return list
	}
	seen := make(map[sipmsg.Identity]bool, len(list))
	return slices.DeleteFunc(slices.Clone(list), func(u sipmsg.URI) bool {
		id := r.config.Trust.Identity(u)
		again := seen[id]
		seen[id] = true
		return again
	})
}

// covering fetches every permission that could cover a translation to one of the URIs.
func (r *Relay) covering(ctx context.Context, from sender, target sipmsg.Identity, list []sipmsg.URI) ([]Permission, error) {
	ids := make([]ID, 0, 2*len(list)*(1+len(from.ids)))
	add := func(k Key) {
		ids = append(ids, k.ID())
		for _, k.Sender = range from.ids {
			ids = append(ids, k.ID())
		}
	}
	for _, u := range list {
		for _, recipient := range spellings(r.config.Trust, u.Identity()) {
			add(Key{Recipient: recipient})
			if !target.IsZero() {
				add(Key{Target: target, Recipient: recipient})
			}
		}
	}
	all, err := r.store.Get(ctx, ids...)
	return all, storeFailed(err)
}

func (r *Relay) allOrNothing(all []Permission, from sender, target sipmsg.Identity, list []sipmsg.URI) (agreed []Recipient, missing []sipmsg.URI, err error) {
	now := r.now()
	slices.SortFunc(all, byRecipient)
	for _, u := range list {
		id := u.Identity()
		held := heldBy(all, id)
		if number := global(r.config.Trust, id); number != id {
			held = slices.Concat(held, heldBy(all, number))
		}
		p := decide(held, from, now)
		if p == nil {
			missing = append(missing, u)
		} else if missing == nil {
			if agreed, err = r.appendRecipient(agreed, p, target); err != nil {
				return nil, nil, err
			}
		}
	}
	if missing != nil {
		return nil, missing, nil
	}
	return agreed, nil, nil
}

// members picks the willing recipients from the result of [Store.List]. A permission for any
// target counts for those who are on the list, and puts nobody on it.
func (r *Relay) members(all []Permission, from sender, target sipmsg.Identity) (agreed []Recipient, err error) {
	now := r.now()
	slices.SortFunc(all, byRecipient)
	for len(all) > 0 {
		held := heldBy(all, all[0].Recipient)
		all = all[len(held):]
		onList := slices.ContainsFunc(held, func(p Permission) bool {
			return p.Target == target && p.listed(now) && from.covered(&p)
		})
		if p := decide(held, from, now); onList && p != nil {
			if agreed, err = r.appendRecipient(agreed, p, target); err != nil {
				return nil, err
			}
		}
	}
	return agreed, nil
}

// byRecipient puts each recipient's most specific permission first.
func byRecipient(a, b Permission) int {
	return cmp.Or(
		strings.Compare(a.Recipient.String(), b.Recipient.String()),
		strings.Compare(b.Target.String(), a.Target.String()),
		strings.Compare(b.Sender.String(), a.Sender.String()),
	)
}

func heldBy(sorted []Permission, recipient sipmsg.Identity) []Permission {
	start, _ := slices.BinarySearchFunc(sorted, recipient, func(p Permission, id sipmsg.Identity) int {
		return strings.Compare(p.Recipient.String(), id.String())
	})
	end := start
	for end < len(sorted) && sorted[end].Recipient == recipient {
		end++
	}
	return sorted[start:end]
}

func (s sender) named(p *Permission) bool   { return among(s.trust, s.ids, p.Sender) }
func (s sender) covered(p *Permission) bool { return p.Sender.IsZero() || s.proven && s.named(p) }

// decide returns the grant among one recipient's permissions, or nil.
func decide(held []Permission, from sender, now time.Time) (granted *Permission) {
	for i := range held {
		switch p := &held[i]; {
		case p.State == consent.Denied && (p.Sender.IsZero() || from.named(p)):
			return nil
		case granted == nil && p.State == consent.Granted && p.listed(now) && from.covered(p):
			granted = p
		}
	}
	return granted
}

func (r *Relay) appendRecipient(agreed []Recipient, p *Permission, target sipmsg.Identity) ([]Recipient, error) {
	l := link{action: trigger, id: p.ID(), nonce: p.Nonce}
	if p.isBinding() {
		l.flags = binding
	}
	if p.URI.Scheme() == "sips" {
		l.flags |= bearer
	}
	uri, err := r.linkURI(l)
	if err != nil {
		return nil, err
	}
	t := consent.Trigger{URI: uri, Target: r.self}
	if !target.IsZero() {
		t.Target = target.URI()
	}
	return append(agreed, Recipient{URI: p.URI, Trigger: t}), nil
}

// isMember reports whether a recipient is on a list, as opposed to being a registered contact.
func (r *Relay) isMember(to Recipient) bool {
	l, _ := r.openLink(to.Trigger.URI.User())
	return l.flags&binding == 0
}
