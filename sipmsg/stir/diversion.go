package stir

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Diversion is what a div PASSporT says (RFC 8946): that a call for one party was sent on to others.
type Diversion struct {
	From sipmsg.Identity
	To   []sipmsg.Identity

	IssuedAt time.Time
	X5U      string

	// Carrier is the service provider code of the signer, if it was verified and has one.
	Carrier string
}

// ParseDiversionUnverified is [Parser.ParseUnverified] for a div PASSporT. Any other gives [ErrType].
func (p Parser) ParseDiversionUnverified(value string) (Diversion, error) {
	h, err := parseHeader(value, jws.Parser(p))
	if err != nil {
		return Diversion{}, err
	}
	if !h.isDiv() {
		return Diversion{}, fmt.Errorf("%w: ppt is %.64q, not div", ErrType, h.token.Header.PPT)
	}
	return (&signed{header: h}).diversion(), nil
}

func (s *signed) diversion() Diversion {
	return Diversion{From: s.claims.div.identity, To: identities(s.claims.dest), IssuedAt: s.claims.iat, X5U: s.token.Header.X5U, Carrier: s.carrier}
}

// forwardings returns the unbroken chains of valid div PASSporTs that start at the original and end
// with a fresh one (RFC 8946, Section 4.2), the shortest first. Each div joins one chain at most, so
// a loop ends, and a div that continues nothing costs no fetch.
func (q *inquiry) forwardings(ctx context.Context, original *signed) (fresh [][]*signed) {
	if len(q.divs) == 0 {
		return nil
	}
	unused := slices.Clone(q.divs)
	for queue := [][]*signed{{original}}; len(queue) > 0; queue = queue[1:] {
		path := queue[0]
		unused = slices.DeleteFunc(unused, func(d *signed) bool {
			_, diverting, ok := q.link(path[len(path)-1].claims.dest, d.claims.div)
			if !ok {
				return false
			}
			err := q.verifyDiv(ctx, d, original.claims.orig, diverting)
			if err == nil {
				longer := append(slices.Clip(path), d)
				queue = append(queue, longer)
				if err = q.checkAge(d, q.config.MaxAge); err == nil {
					fresh = append(fresh, longer[1:])
				}
			}
			original.divErr = cmp.Or(original.divErr, err)
			return true
		})
	}
	return fresh
}

func (q *inquiry) verifyDiv(ctx context.Context, d *signed, orig, diverting party) (err error) {
	if _, ok := q.match(d.claims.orig, name{uri: orig.text, tn: orig.text, number: orig.text, global: true}); !ok {
		return fmt.Errorf("%w: its orig is %.64q, not %.64q", ErrMismatch, d.claims.orig.text, orig.text)
	}
	if err := cmp.Or(q.authenticate(ctx, d), q.checkAge(d, q.config.MaxDivertedAge)); err != nil {
		return err
	}
	// The signer answers for the party who forwards, not for the caller (RFC 8946, Section 4.1).
	d.claims.div.identity = diverting.identity
	d.carrier, err = checkAuthority(d.chain, diverting, d.claims.iat, q.config.RequireTNAuthList)
	return err
}

// SignDiversion adds a div PASSporT (RFC 8946, Section 4.1), which says that a call for the party
// from now goes to the request's Request-URI. Set that first. The signer needs authority over from,
// and none over the caller. It does not verify the PASSporTs that it continues.
//
// It adds nothing if the target has not changed. It returns [ErrUnsigned] if the request has no
// PASSporT to continue, and [ErrMismatch] if none of them has from as a callee.
func (s *Signer) SignDiversion(req sipmsg.Request, from sipmsg.Identity) error {
	target, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return err
	}
	numbers, now := numbering{plan: s.config.Plan}, s.config.Now()
	diverting, dest := s.partyOf(from.URI()), s.partyOf(target)
	continued, err := continuations(req, numbers, diverting)
	if _, unchanged := numbers.same(diverting, dest); err != nil || unchanged {
		return err
	}
	if err := s.covers(diverting, now); err != nil {
		return err
	}
	values := make([]string, len(continued))
	for i, c := range continued {
		// With the first PASSporT's iat, a call that had rung for a minute could not be forwarded.
		c.dest, c.iat = []party{dest}, now
		if values[i], err = s.forwards.write(c); err != nil {
			return err
		}
	}
	for _, value := range values {
		if err := req.AddHeader(headerName, value); err != nil {
			return err
		}
	}
	return nil
}

// continuations returns the orig and div claims for each caller whose PASSporT has the diverting
// party as a callee. The div is spelt as that PASSporT spells it, for a verifier with no dial plan.
func continuations(req sipmsg.Request, numbers numbering, diverting party) (found []claims, err error) {
	const maxValues = 32
	values, err := headerValues(req, maxValues)
	if err != nil {
		return nil, err
	}
	err = ErrUnsigned
	for _, value := range values {
		h, parseErr := parseHeader(value, jws.Parser{})
		if parseErr != nil {
			continue
		}
		err = fmt.Errorf("%w: no PASSporT has %.64q as a callee", ErrMismatch, diverting.text)
		written, _, ok := numbers.link(h.claims.dest, diverting)
		if ok && !slices.ContainsFunc(found, func(c claims) bool { return c.orig.text == h.claims.orig.text }) {
			found = append(found, claims{orig: h.claims.orig, div: written})
		}
	}
	if len(found) > 0 {
		return found, nil
	}
	return nil, err
}
