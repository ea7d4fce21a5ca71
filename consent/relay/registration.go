package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// defaultExpiry is for a binding (RFC 3261, Section 10.2.1.1) and for a subscription (RFC 5362,
	// Section 5.1.3) alike.
	defaultExpiry = time.Hour

	maxBinding = 24 * time.Hour
)

// register takes the bindings that need consent (RFC 5360, Section 5.10), and passes the rest to
// the registrar.
func (r *Relay) register(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	to, err := sipmsg.To(req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	aor := to.URI.Identity()
	if slices.Equal(sipmsg.Items(req, "Contact"), []string{"*"}) {
		if d, err := expiry(req, sipmsg.Params{}, maxBinding); err != nil || d != 0 {
			return sipmsg.Verdict{}, fmt.Errorf("relay: %w REGISTER: the contact * needs Expires: 0", sipmsg.ErrMalformed)
		}
		_, err := r.unbind(ctx, req, aor, func(Permission) bool { return true })
		return sipmsg.Passed("unregistration"), err
	}
	contacts, err := sipmsg.Addresses(req, "Contact")
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	var ended []sipmsg.Identity
	for _, contact := range contacts {
		switch d, err := expiry(req, contact.Params, maxBinding); {
		case err != nil:
			return sipmsg.Verdict{}, err
		case d == 0:
			ended = append(ended, contact.URI.Identity())
		case isOutbound(req, contact) || r.isFirstParty(req, contact.URI):
		case len(contacts) > 1:
			return respond(403, "Only One Contact Per Registration", "several contacts"), nil
		default:
			return r.bind(ctx, req, aor, contact.URI, d)
		}
	}
	if ended != nil {
		n, err := r.unbind(ctx, req, aor, func(p Permission) bool { return slices.Contains(ended, p.Recipient) })
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		if n == len(contacts) {
			return r.registered(ctx, aor, sipmsg.Identity{}, respond(200, "OK", "unregistered"))
		}
	}
	return sipmsg.Passed("own registration"), nil
}

// errForbidden means that the sender is known, and is not in charge of the target.
var errForbidden = errors.New("relay: not in charge of the target")

func (r *Relay) registrant(ctx context.Context, req sipmsg.Request, aor sipmsg.Identity) (sipmsg.Identity, error) {
	ids, err := r.authenticate(ctx, req)
	if err != nil {
		return sipmsg.Identity{}, err
	}
	owner, err := r.manager(ctx, ids, aor)
	if err == nil && owner.IsZero() {
		err = errForbidden
	}
	return owner, err
}

func (r *Relay) bind(ctx context.Context, req sipmsg.Request, aor sipmsg.Identity, contact sipmsg.URI, d time.Duration) (sipmsg.Verdict, error) {
	owner, err := r.registrant(ctx, req, aor)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	switch state, err := r.Add(ctx, Addition{Owner: owner, Target: aor, Recipient: contact, Until: r.now().Add(d)}); {
	case err != nil:
		return sipmsg.Verdict{}, err
	case state == consent.Denied:
		return respond(403, "Consent Denied", "contact denied"), nil
	case state == consent.Granted:
		return r.registered(ctx, aor, contact.Identity(), respond(200, "OK", "registered"))
	}
	return r.registered(ctx, aor, contact.Identity(), respond(202, "Accepted", "contact pending"))
}

// unbind authenticates only if there is something to remove, and returns how many there were.
func (r *Relay) unbind(ctx context.Context, req sipmsg.Request, aor sipmsg.Identity, chosen func(Permission) bool) (int, error) {
	bindings, err := r.bindings(ctx, aor)
	bindings = slices.DeleteFunc(bindings, func(p Permission) bool { return !chosen(p) })
	if err != nil || len(bindings) == 0 {
		return 0, err
	}
	if _, err := r.registrant(ctx, req, aor); err != nil {
		return 0, err
	}
	for _, p := range bindings {
		if err := r.Remove(ctx, p.Key); err != nil {
			return 0, err
		}
	}
	return len(bindings), nil
}

func (r *Relay) bindings(ctx context.Context, aor sipmsg.Identity) ([]Permission, error) {
	all, err := r.listed(ctx, aor)
	return slices.DeleteFunc(all, func(p Permission) bool { return !p.isBinding() }), err
}

// listed returns the permissions of those who are on a target's list, in order.
func (r *Relay) listed(ctx context.Context, target sipmsg.Identity) ([]Permission, error) {
	all, err := r.list(ctx, target)
	if err != nil {
		return nil, err
	}
	now := r.now()
	all = slices.DeleteFunc(all, func(p Permission) bool { return p.Target != target || !p.listed(now) })
	slices.SortFunc(all, byRecipient)
	return all, nil
}

// registered adds to a reply the bindings in force and the one at hand, each with the time by
// which to refresh it (RFC 3261, Section 10.3).
func (r *Relay) registered(ctx context.Context, aor, contact sipmsg.Identity, v sipmsg.Verdict) (sipmsg.Verdict, error) {
	bindings, err := r.bindings(ctx, aor)
	for _, p := range bindings {
		if p.State == consent.Granted || p.Recipient == contact {
			value := sipmsg.Address{URI: p.URI}.String() + ";expires=" + seconds(p.Until.Sub(r.now()))
			v.Reply.Headers = append(v.Reply.Headers, sipmsg.Header{Name: "Contact", Value: value})
		}
	}
	return v, err
}

// expiry returns the duration that a request asks for, by a contact's parameter or by its Expires
// header, cut down to limit.
func expiry(req sipmsg.Request, contact sipmsg.Params, limit time.Duration) (d time.Duration, err error) {
	value, found := contact.Get("expires")
	if !found {
		if value, err = sipmsg.Single(req, "Expires"); err != nil {
			return 0, err
		} else if value == "" {
			return defaultExpiry, nil
		}
	}
	n, err := strconv.ParseUint(value, 10, 32)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return 0, fmt.Errorf("relay: %w expiry %.64q: want a number of seconds", sipmsg.ErrMalformed, value)
	}
	return min(time.Duration(n)*time.Second, limit), nil
}
