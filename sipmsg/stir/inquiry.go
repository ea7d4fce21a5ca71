package stir

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
)

// patience is how many stalling fetches one request may wait for. One for each of its headers
// would outlast the transaction.
const patience = 2

// An inquiry verifies the headers of one request.
type inquiry struct {
	*Verifier
	numbering
	req sipmsg.Request

	// One reading serves all: the time spent on a slow repository is not the signer's fault.
	now time.Time

	divs []*signed
}

// signed is a header, and what its verification has found so far.
type signed struct {
	header
	chain   []*x509.Certificate
	carrier string
	err     error // why the signature does not hold, once it has been checked

	// The rest is of a PASSporT that names the caller.
	caller        sipmsg.Identity
	forwards      []*signed
	reachesTarget bool
	divErr        error // why the first div that might have led further did not
}

// first returns the first valid PASSporT that accept takes.
func (v *Verifier) first(ctx context.Context, req sipmsg.Request, plan sipmsg.DialPlan, accept func(*signed) error) (*signed, error) {
	values, err := headerValues(req, v.config.MaxHeaders)
	if err != nil {
		return nil, err
	}
	if len(values) > patience {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, patience*v.config.Chains.Timeout)
		defer cancel()
	}
	if v.config.Plan != nil {
		plan = v.config.Plan
	}
	q := inquiry{Verifier: v, numbering: numbering{plan, v.config.CountryCode}, req: req, now: v.config.Now()}
	// The headers come in no order (RFC 8946, Section 3), so all are read before any is judged.
	headers := make([]signed, len(values))
	for i, value := range values {
		s := &headers[i]
		if s.header, s.err = parseHeader(value, jws.Parser(v.config.Parser)); s.err == nil && s.isDiv() {
			q.divs, s.err = append(q.divs, &signed{header: s.header}), errDivAlone
		}
	}
	var failed, ignored error
	for i := range headers {
		s := &headers[i]
		err := q.verify(ctx, s)
		if err == nil {
			err = accept(s)
		}
		switch {
		case err == nil:
			return s, nil
		case errors.Is(err, ErrUnsigned):
			ignored = cmp.Or(ignored, err)
		default:
			failed = cmp.Or(failed, err)
		}
	}
	return nil, cmp.Or(failed, ignored, ErrUnsigned)
}

// authenticate checks a header's certificate and signature, once however often it is asked.
func (q *inquiry) authenticate(ctx context.Context, s *signed) error {
	if s.err != nil || s.chain != nil {
		return s.err
	}
	switch s.chain, s.err = q.chains.Get(ctx, s.token.Header.X5U, q.now); {
	case s.err == nil:
		s.err = s.token.Verify(s.chain[0].PublicKey)
	case !errors.Is(s.err, ErrUntrusted):
		s.err = fmt.Errorf("%w: %w", ErrNoCertificate, s.err)
	}
	return s.err
}

func (q *inquiry) checkAge(s *signed, maxAge time.Duration) error {
	return jws.CheckAge(s.claims.iat, q.now, maxAge, q.config.MaxAhead)
}

// verify holds a PASSporT that names the caller to the request that carries it.
func (q *inquiry) verify(ctx context.Context, s *signed) (err error) {
	maxAge := q.config.MaxAge
	if len(q.divs) > 0 {
		maxAge = q.config.MaxDivertedAge
	}
	if err := q.authenticate(ctx, s); err != nil {
		return err
	}
	if err := q.checkAge(s, maxAge); err != nil {
		return err
	}
	c := &s.claims
	if c.orig, s.caller, err = q.matchCaller(c.orig, q.req); err != nil {
		return err
	}
	if err := cmp.Or(q.matchCallee(ctx, s), matchMediaKeys(c.mky, q.req)); err != nil {
		return err
	}
	s.carrier, err = checkAuthority(s.chain, c.orig, c.iat, q.config.RequireTNAuthList)
	return err
}

// matchCallee finds how the call came from dest to us: directly, or forwarded under signatures.
func (q *inquiry) matchCallee(ctx context.Context, s *signed) error {
	to, err := sipmsg.To(q.req)
	if err != nil {
		return err
	}
	// Each URI is made canonical once, since both it and a list of callees can be long.
	addressee, target := q.nameOf(to.URI), name{}
	if u, err := sipmsg.ParseURI(q.req.RequestURI()); err == nil {
		target = q.nameOf(u)
	}
	direct := q.checkAge(s, q.config.MaxAge)
	if direct == nil && !q.calls(s, addressee) {
		direct = fmt.Errorf("%w: dest is %.64q, but To is %.64q", ErrMismatch, s.claims.dest[0].text, to.URI)
	}
	if direct == nil && q.calls(s, target) {
		s.reachesTarget = true
		return nil
	}
	paths := q.forwardings(ctx, s)
	for _, path := range paths {
		if q.calls(path[len(path)-1], target) {
			s.forwards, s.reachesTarget = path, true
			return nil
		}
	}
	// The Request-URI may be an extension's. The call is then valid if To is any of its callees.
	for _, path := range paths {
		if q.calls(s, addressee) || q.calls(path[len(path)-1], addressee) {
			s.forwards = path
			return nil
		}
	}
	return s.explain(direct)
}

// calls reports whether the name is one of a PASSporT's callees, and settles which number that is.
func (q *inquiry) calls(s *signed, callee name) bool {
	for i, p := range s.claims.dest {
		if meant, ok := q.match(p, callee); ok {
			s.claims.dest[i].identity = meant.identity
			return true
		}
	}
	return false
}

// explain adds to an error why the call's div PASSporTs did not help.
func (s *signed) explain(err error) error {
	if err == nil || s.divErr == nil {
		return err
	}
	return fmt.Errorf("%w; a div PASSporT failed: %w", err, s.divErr)
}

func (s *signed) verifiedPassport() Passport {
	p := s.passport()
	p.Chain, p.Carrier = s.chain, s.carrier
	for _, forward := range s.forwards {
		p.Diversions = append(p.Diversions, forward.diversion())
	}
	return p
}
