package relay

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// errGone means that a link is not one of ours, or that its permission no longer exists.
var errGone = errors.New("relay: no such permission")

// fits reports whether the link still acts on p. A denial needs no nonce, so that it also holds
// against an owner who has removed and added the recipient since the link was sent.
func (l link) fits(p *Permission, now time.Time) bool {
	return p.Version != 0 && (l.action == deny || l.nonce == p.Nonce && p.listed(now))
}

// resolve returns the permission that a link is for, and whether having the link is proof enough.
// A relay that gives up return routability stops taking such grants (RFC 5360, Section 5.6.1.3),
// but no denial is ever made harder.
func (r *Relay) resolve(ctx context.Context, l link) (p Permission, proven bool, err error) {
	if p, err = r.load(ctx, l.id); err != nil {
		return Permission{}, false, err
	}
	if !l.fits(&p, r.now()) {
		return Permission{}, false, errGone
	}
	proven = l.flags&bearer != 0
	if proven && l.action == grant {
		if proven, err = r.byReturnRoutability(ctx, p.URI); isUnavailable(err) {
			return Permission{}, false, err
		}
	}
	return p, proven, nil
}

// publish handles a PUBLISH to a link (RFC 5360, Sections 5.6.1 and 5.11.1).
func (r *Relay) publish(ctx context.Context, req sipmsg.Request, text string) (sipmsg.Verdict, error) {
	l, ok := r.openLink(text)
	if !ok {
		return sipmsg.Verdict{}, errGone
	}
	p, proven, err := r.resolve(ctx, l)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	if l.action == trigger {
		return r.resend(ctx, l)
	}
	if !proven {
		who, err := r.authenticate(ctx, req)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		if !among(r.config.Trust, who, p.Recipient) {
			return sipmsg.Answered(r.ErrorReply(nil), "not the recipient"), nil
		}
	}
	if p, err = r.answer(ctx, l); err != nil {
		return sipmsg.Verdict{}, err
	}
	return published(string(p.State)), nil
}

// answer records a grant or a denial by a recipient who has proved itself.
func (r *Relay) answer(ctx context.Context, l link) (Permission, error) {
	p, w, err := r.update(ctx, l.id, func(p *Permission) (write, error) {
		now := r.now()
		switch {
		case !l.fits(p, now):
			return leave, errGone
		case l.action == grant:
			p.State, p.AskAt = consent.Granted, now.Add(r.config.RenewAfter)
			p.Expires = p.AskAt.Add(r.config.AnswerWithin)
		case p.State == consent.Denied:
			return leave, nil
		default:
			p.State, p.AskAt, p.Expires = consent.Denied, time.Time{}, time.Time{}
			if p.Removed {
				p.Until = time.Time{}
			}
		}
		return save, nil
	})
	r.report(ctx, p, w, "answered", nil)
	return p, err
}

// resend has a fresh document sent. It goes to the recipient whoever asks, so nobody is
// authenticated. Triggers have a count of their own, or an owner could use up a recipient's
// requests and so keep them from revoking.
func (r *Relay) resend(ctx context.Context, l link) (sipmsg.Verdict, error) {
	err := r.spend(ctx, "trigger "+hex.EncodeToString(l.id[:]), r.config.MaxAsks, "triggers")
	if errors.Is(err, consent.ErrRefused) {
		retry := sipmsg.Header{Name: "Retry-After", Value: seconds(r.config.LimitPeriod)}
		return respond(480, "Temporarily Unavailable", "too many triggers", retry), nil
	} else if err != nil {
		return sipmsg.Verdict{}, err
	}
	p, w, err := r.update(ctx, l.id, func(p *Permission) (write, error) {
		if !l.fits(p, r.now()) {
			return leave, errGone
		}
		p.AskAt = r.now()
		return save, nil
	})
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	r.report(ctx, p, w, "triggered", nil)
	return published("triggered"), nil
}

// published has the headers that a publishing stack looks for, and says that there is no state to
// refresh.
func published(reason string) sipmsg.Verdict {
	return respond(200, "OK", reason, sipmsg.Header{Name: "SIP-ETag", Value: rand.Text()}, sipmsg.Header{Name: "Expires", Value: "0"})
}

func seconds(d time.Duration) string {
	return strconv.FormatInt(int64((d+time.Second-1)/time.Second), 10)
}
