package stir

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// dateLayout is that of the Date header (RFC 3261, Section 20.17).
const dateLayout = "Mon, 02 Jan 2006 15:04:05 GMT"

// SignerConfig adjusts a [Signer]. The zero value makes plain PASSporTs.
type SignerConfig struct {
	// Attestation, if not empty, makes SHAKEN PASSporTs. Keep a signer for each level that you use.
	Attestation Attestation

	// OrigID is the UUID by which you trace a SHAKEN call. The default is a random one for each call.
	OrigID string

	// Certificate, if not nil, is the leaf that x5u serves. The signer then refuses a caller whom
	// it does not cover, and stops when it has expired.
	Certificate *x509.Certificate

	// PreferAsserted signs the P-Asserted-Identity, where there is one, and not the From. Set it
	// only if your own network wrote that header.
	PreferAsserted bool

	// Plan reads the numbers that have no "+", so that they are signed with their country code.
	// Without one, a SHAKEN signer refuses a caller who has such a number.
	Plan sipmsg.DialPlan

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// A Signer adds Identity headers. It is safe for concurrent use if its key is.
type Signer struct {
	config          SignerConfig
	calls, forwards pen
}

// A pen writes the Identity values of one kind of PASSporT.
type pen struct {
	tokens     *jws.Signer
	parameters string
}

func newPen(key crypto.Signer, x5u, ppt string) (pen, error) {
	h := jws.Header{Type: passportType, X5U: x5u, PPT: ppt}
	tokens, err := jws.NewSigner(key, h)
	return pen{tokens: tokens, parameters: parameters(h)}, err
}

func (p pen) write(c claims) (string, error) {
	token, err := p.tokens.AppendToken(nil, c.marshal())
	return string(append(token, p.parameters...)), err
}

// NewSigner returns a signer for a P-256 key whose certificate chain is served at x5u, an HTTPS
// URL. Verifiers remember a chain by its URL, so give each new certificate a new one.
func NewSigner(key crypto.Signer, x5u string, config SignerConfig) (*Signer, error) {
	if u, err := url.Parse(x5u); err != nil || u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(x5u, ` "<>`) {
		return nil, fmt.Errorf("stir: x5u %q is not a plain HTTPS URL", x5u)
	}
	if !config.Attestation.valid() {
		return nil, fmt.Errorf("stir: SignerConfig.Attestation is %q, not A, B or C", config.Attestation)
	}
	if setting.IsNil(key) {
		return nil, errors.New("stir: the key is nil")
	}
	if setting.IsTypedNil(config.Plan) {
		return nil, errors.New("stir: SignerConfig.Plan holds a nil pointer")
	}
	ppt := ""
	if config.Attestation != "" {
		ppt = shaken
	} else if config.OrigID != "" {
		return nil, errors.New("stir: SignerConfig.OrigID needs an Attestation")
	}
	calls, err := newPen(key, x5u, ppt)
	if err != nil {
		return nil, err
	}
	forwards, err := newPen(key, x5u, div)
	if err != nil {
		return nil, err
	}
	if public, ok := key.Public().(*ecdsa.PublicKey); config.Certificate != nil && (!ok || !public.Equal(config.Certificate.PublicKey)) {
		return nil, errors.New("stir: SignerConfig.Certificate is for another key")
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Signer{config: config, calls: calls, forwards: forwards}, nil
}

// Sign adds an Identity header for the request's caller, To and DTLS fingerprints, and a Date
// header if there is none. It refuses a Date that is more than a minute off.
//
// You vouch for whatever the request claims: authenticate its sender first.
func (s *Signer) Sign(req sipmsg.Request) error {
	now := s.config.Now()
	c, err := s.claimsFor(req, now)
	if err != nil {
		return err
	}
	if err := cmp.Or(s.covers(c.orig, c.iat), s.covers(c.orig, now)); err != nil {
		return err
	}
	value, err := s.calls.write(c)
	if err != nil {
		return err
	}
	if len(req.Values("Date")) == 0 {
		if err := req.AddHeader("Date", c.iat.UTC().Format(dateLayout)); err != nil {
			return err
		}
	}
	return req.AddHeader(headerName, value)
}

func (s *Signer) covers(p party, at time.Time) (err error) {
	if cert := s.config.Certificate; cert != nil {
		_, err = checkAuthority([]*x509.Certificate{cert}, p, at, false)
	}
	return err
}

func (s *Signer) identityOf(u sipmsg.URI) sipmsg.Identity {
	return sipmsg.Trust{Plan: s.config.Plan}.Identity(u)
}

// partyOf returns the claim for a URI. Digits alone do not make a number (RFC 8224, Section 8.1):
// sip:1001@example.com is a user of that domain. But SHAKEN knows only numbers, so there a user of
// a number's length is one.
func (s *Signer) partyOf(u sipmsg.URI) party {
	const shortestNumber = 7
	tn := numberIn(u)
	if id := s.identityOf(u); id.IsNumber() {
		tn = id.String()
	} else if user, _ := u.Params().Get("user"); u.Scheme() != "tel" && !strings.EqualFold(user, "phone") &&
		(s.config.Attestation == "" || len(tn) < shortestNumber) {
		return uriParty(u)
	}
	if p, ok := numberParty(tn); ok {
		return p
	}
	return uriParty(u)
}

func (s *Signer) claimsFor(req sipmsg.Request, now time.Time) (c claims, err error) {
	caller, err := s.callerOf(req)
	if err != nil {
		return claims{}, err
	}
	// A verifier would take the first digits for a country code, and so name somebody else.
	c.orig = s.partyOf(caller)
	if global := s.identityOf(caller).IsNumber(); c.orig.identity.IsNumber() != global || !global && c.orig.kind == kindTN && s.config.Attestation != "" {
		return claims{}, malformed("caller", "%.64q is not a number with + and its country code, and no SignerConfig.Plan reads it as one", caller)
	}
	to, err := sipmsg.To(req)
	if err != nil {
		return claims{}, err
	}
	c.dest = []party{s.partyOf(to.URI)}
	if c.iat, err = dateOf(req, now); err != nil {
		return claims{}, err
	}
	if c.mky, err = offeredKeys(req); err != nil {
		return claims{}, err
	}
	if c.attest, c.origID = s.config.Attestation, s.config.OrigID; c.attest != "" && c.origID == "" {
		c.origID = randomUUID()
	}
	return c, nil
}

// callerOf prefers a number among asserted identities, as [sipmsg.Trust] does.
func (s *Signer) callerOf(req sipmsg.Request) (sipmsg.URI, error) {
	if s.config.PreferAsserted {
		asserted, err := sipmsg.Addresses(req, "P-Asserted-Identity")
		if err != nil {
			return sipmsg.URI{}, err
		}
		for _, address := range asserted {
			if s.identityOf(address.URI).IsNumber() {
				return address.URI, nil
			}
		}
		if len(asserted) > 0 {
			return asserted[0].URI, nil
		}
	}
	from, err := sipmsg.From(req)
	return from.URI, err
}

func dateOf(req sipmsg.Request, now time.Time) (time.Time, error) {
	if len(req.Values("Date")) == 0 {
		return now, nil
	}
	text, err := sipmsg.Single(req, "Date")
	if err != nil {
		return time.Time{}, err
	}
	date, err := time.Parse(dateLayout, text)
	if err != nil {
		return time.Time{}, malformed("Date", "%.64q is not like %q", text, dateLayout)
	}
	if err := jws.CheckAge(date, now, freshness, freshness); err != nil {
		return time.Time{}, fmt.Errorf("%w (in Date)", err)
	}
	return date, nil
}

// randomUUID returns one of version 4 (RFC 9562).
func randomUUID() string {
	var b [16]byte
	_, _ = rand.Read(b[:]) // it never fails
	b[6], b[8] = b[6]&0x0f|0x40, b[8]&0x3f|0x80
	return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
}
