package relay

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

var errRevoked = errors.New("relay: the permission ended while the message waited")

// Revoked reports whether a request is a copy from this relay whose recipient has denied it since, or
// whose grant has ended. Whatever holds copies back should ask just before it sends one, as package
// mailbox does with Config.Revoked. It goes by the first Trigger-Consent, and costs two queries.
func (r *Relay) Revoked(ctx context.Context, out sipmsg.Outgoing) (bool, error) {
	first := sipmsg.Reply{Headers: out.Headers}.Value
	t, _ := consent.ParseTrigger(first("Trigger-Consent")) // one that cannot be read holds no link
	l, ours := r.openLink(t.URI.User())
	if !ours {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	p, err := r.load(ctx, l.id)
	if err != nil {
		return false, err
	}
	if p.State != consent.Granted || !p.listed(r.now()) {
		return true, nil
	}
	// A denial of another permission that covers the copy outweighs this grant.
	from := r.provenSender(p.Sender)
	if claimed, err := sipmsg.ParseAddress(first("From")); err == nil && p.Sender.IsZero() {
		from = sender{ids: spellings(r.config.Trust, claimed.URI.Identity()), trust: r.config.Trust}
	}
	others, err := r.covering(ctx, from, t.Target.Identity(), []sipmsg.URI{p.URI})
	return slices.ContainsFunc(others, func(other Permission) bool { return other.State == consent.Denied }), err
}

// recheck returns an error unless a parcel may still be sent. It waits for a store that is down, as
// long as the parcel is younger than patience.
func (r *Relay) recheck(ctx context.Context, p parcel, patience time.Duration) error {
	for {
		revoked, err := r.Revoked(ctx, p.Outgoing)
		if revoked {
			return errRevoked
		}
		if err == nil || time.Since(p.accepted) >= patience {
			return err
		}
		if pause(ctx, tick, nil); ctx.Err() != nil {
			return err
		}
	}
}
