package relay

import (
	"context"
	"errors"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrUnauthenticated means that a request does not prove who sent it.
var ErrUnauthenticated = errors.New("relay: not authenticated")

// Authenticate returns who a request proves to come from: by SIP Identity, by P-Asserted-Identity
// from a trusted network, or by digest. A registrar behind the relay can use it too, with the
// context of the filter's verdict. Answer an error with [Relay.ErrorReply].
//
// The error wraps [ErrUnauthenticated] or [ErrUnavailable].
func (r *Relay) Authenticate(ctx context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	ctx, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	ids, err := r.authenticate(ctx, req)
	if err != nil {
		return sipmsg.Identity{}, err
	}
	return ids[0], nil
}

// authenticate returns every identity that the request proves. A proxy may assert both a number
// and a SIP URI, and either counts (RFC 5361, Section 3.1.2.2).
func (r *Relay) authenticate(ctx context.Context, req sipmsg.Request) ([]sipmsg.Identity, error) {
	f, _ := ctx.Value(findingsKey{}).(*findings)
	if f != nil && f.senders != nil {
		return f.senders, nil
	}
	ids := r.vouchedFor(ctx, req)
	switch user, err := r.checkDigest(ctx, req); {
	case err == nil:
		ids = appendNew(ids, user)
	case len(ids) == 0 || isUnavailable(err):
		return nil, err
	}
	if ids = spellings(r.config.Trust, ids...); f != nil {
		f.senders = ids
	}
	return ids, nil
}

func (r *Relay) vouchedFor(ctx context.Context, req sipmsg.Request) (ids []sipmsg.Identity) {
	trust := r.config.Trust
	if trust.STIR != nil && len(req.Values("Identity")) > 0 {
		if id, err := trust.STIR.VerifyIdentity(ctx, req); err == nil {
			ids = appendNew(ids, id)
		} else {
			r.config.Logger.DebugContext(ctx, "signature not verified", "error", err)
		}
	}
	if trust.Includes(req) {
		asserted, _ := sipmsg.Addresses(req, "P-Asserted-Identity") // A broken one asserts nobody.
		// RFC 3325, Section 9.1 allows two.
		for _, a := range asserted[:min(2, len(asserted))] {
			ids = appendNew(ids, a.URI.Identity())
		}
	}
	return ids
}

func appendNew(ids []sipmsg.Identity, id sipmsg.Identity) []sipmsg.Identity {
	if id.IsZero() || slices.Contains(ids, id) {
		return ids
	}
	return append(ids, id)
}

// manager returns the one of ids who is in charge of a target, or the zero identity.
func (r *Relay) manager(ctx context.Context, ids []sipmsg.Identity, target sipmsg.Identity) (sipmsg.Identity, error) {
	if among(r.config.Trust, ids, target) {
		return target, nil
	}
	if r.config.Owner == nil {
		return sipmsg.Identity{}, nil
	}
	owner, found, err := r.config.Owner(ctx, target)
	if err != nil || !found || !among(r.config.Trust, ids, owner) {
		return sipmsg.Identity{}, storeFailed(err)
	}
	return owner, nil
}
