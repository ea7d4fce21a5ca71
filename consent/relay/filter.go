package relay

import (
	"context"
	"errors"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// retryAfter is the seconds that a client should wait when the relay is unavailable.
const retryAfter = "10"

// Filter answers the requests that are meant for the relay itself, and finds the recipients of the
// others:
//
//   - A PUBLISH to one of its URIs grants, denies or asks for a fresh document.
//   - A SUBSCRIBE to the pending-additions package is served, inside its dialog too.
//   - A REGISTER of somebody else's contact gets 202, and that contact is asked. Any other passes.
//   - A request with a list in its body gets 470 unless everyone on the list has agreed.
//   - A request to a target with recipients passes, and [FromContext] finds those who agreed in
//     the verdict's context. A request to any other target passes without them.
//
// If the store fails, the verdict is a 503.
func (r *Relay) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	subscribes := req.Method() == "SUBSCRIBE" && isPendingAdditions(req)
	// REGISTER and PUBLISH belong to no dialog, so a To tag must not carry them past the relay.
	alone := req.Method() == "REGISTER" || req.Method() == "PUBLISH"
	if !subscribes && !alone && !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("in dialog"), nil
	}
	target, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	f := new(findings)
	found := context.WithValue(ctx, findingsKey{}, f)
	limited, cancel := context.WithTimeout(found, r.config.Timeout)
	defer cancel()

	var v sipmsg.Verdict
	switch _, _, isLink := cutLink(target.User()); {
	case subscribes:
		v, err = r.subscribe(limited, req, target.Identity())
	case req.Method() == "PUBLISH" && isLink:
		v, err = r.publish(limited, req, target.User())
	case req.Method() == "REGISTER":
		v, err = r.register(limited, req)
	default:
		v, f.translation, err = r.translate(limited, req, target.Identity())
	}
	if err != nil {
		return r.refusal(ctx, err)
	}
	if v.Action == sipmsg.Pass {
		v.Context = found
	}
	return v, nil
}

// refusal turns the errors that have a response of their own into verdicts.
func (r *Relay) refusal(ctx context.Context, err error) (sipmsg.Verdict, error) {
	switch {
	case isUnavailable(err):
		r.config.Logger.ErrorContext(ctx, "request not served", "error", err)
		return unavailable("store unavailable"), nil
	case errors.Is(err, ErrUnauthenticated):
		return sipmsg.Answered(r.ErrorReply(err), "unauthenticated"), nil
	case errors.Is(err, errForbidden):
		return respond(403, "Forbidden", "not the owner"), nil
	case errors.Is(err, errGone):
		return respond(404, "Not Found", "no such permission"), nil
	case errors.Is(err, consent.ErrRefused):
		r.config.Logger.InfoContext(ctx, "recipient refused", "error", err)
		return respond(403, "Contact Cannot Be Asked For Consent", "recipient refused"), nil
	}
	return sipmsg.Verdict{}, err
}

func isUnavailable(err error) bool { return errors.Is(err, ErrUnavailable) }

func unavailable(reason string) sipmsg.Verdict {
	return respond(503, "Service Unavailable", reason, sipmsg.Header{Name: "Retry-After", Value: retryAfter})
}

func respond(code int, phrase, reason string, headers ...sipmsg.Header) sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: code, Reason: phrase, Headers: headers}, reason)
}

// findings are what the filter has learnt about a request.
type findings struct {
	translation *translation

	// senders spares a handler from checking digest credentials again, which would be a replay.
	senders []sipmsg.Identity
}

type findingsKey struct{}

// FromContext returns the translation that [Relay.Filter] found for a request that it passed.
// It reports false if the request's target has no recipients, willing or not.
func FromContext(ctx context.Context) (Delivery, bool) {
	if t := translationIn(ctx); t != nil {
		return t.Delivery, true
	}
	return Delivery{}, false
}

func translationIn(ctx context.Context) *translation {
	if f, _ := ctx.Value(findingsKey{}).(*findings); f != nil {
		return f.translation
	}
	return nil
}
