package stir

import (
	"crypto/x509"
	"encoding/json"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/sipmsg"
)

// An Attestation is how much a SHAKEN signer knows of a call (RFC 8588, Section 4).
type Attestation string

// The attestations, strongest first.
const (
	Full    Attestation = "A" // it knows the customer, and that the number is theirs
	Partial Attestation = "B" // it knows the customer, but not that the number is theirs
	Gateway Attestation = "C" // it knows only where the call entered its network
)

// UnmarshalText reads "A", "B" or "C" in either case. Empty text is a plain PASSporT's.
func (a *Attestation) UnmarshalText(text []byte) error {
	level := Attestation(strings.ToUpper(string(text)))
	if !level.valid() {
		return malformed("attestation", "%.64q is not A, B or C", text)
	}
	*a = level
	return nil
}

// valid also accepts the empty attestation of a plain PASSporT.
func (a Attestation) valid() bool {
	return a == "" || a == Full || a == Partial || a == Gateway
}

// atLeast relies on the letters' order. A plain PASSporT asserts its caller outright, and its
// empty attestation sorts first.
func (a Attestation) atLeast(least Attestation) bool {
	return a <= least
}

// A Passport is what a signer says about a call.
type Passport struct {
	// Orig is the caller and Dest are the callees, as they were signed. Orig may be the request's
	// P-Asserted-Identity and not its From, so show this one.
	Orig sipmsg.Identity
	Dest []sipmsg.Identity

	IssuedAt time.Time

	// Attestation and OrigID, by which a carrier traces a call, are empty in a plain PASSporT.
	Attestation Attestation
	OrigID      string

	// X5U is where the signer's certificate is.
	X5U string

	// Chain is the verified chain, leaf first, which you must not change. Carrier is the service
	// provider code in the leaf, if it has one. [ParseUnverified] leaves both empty.
	Chain   []*x509.Certificate
	Carrier string

	// Diversions lead from Dest to where the call now goes, in order, if it was forwarded.
	Diversions []Diversion `json:",omitempty"`
}

// UnmarshalJSON reads what encoding/json wrote. It parses each certificate anew from its DER, since
// a public key does not survive as JSON.
func (p *Passport) UnmarshalJSON(data []byte) error {
	type fields Passport
	var read struct {
		fields
		Chain []struct{ Raw []byte }
	}
	if err := json.Unmarshal(data, &read); err != nil {
		return err
	}
	for _, written := range read.Chain {
		cert, err := x509.ParseCertificate(written.Raw)
		if err != nil {
			return malformed("Passport", "%v", err)
		}
		read.fields.Chain = append(read.fields.Chain, cert)
	}
	*p = Passport(read.fields)
	return nil
}

// A Parser reads PASSporTs within limits. Past one, the error wraps [ErrTooLarge]. The zero value
// has the default limits.
type Parser struct {
	MaxBytes int // of a PASSporT; default 4 MiB
	MaxDepth int // JSON arrays and objects inside one another; default 32
}

// ParseUnverified reads one value of an Identity header, for display. It checks the form and
// nothing else: anyone can write any of it. A div PASSporT is for [Parser.ParseDiversionUnverified].
func ParseUnverified(value string) (Passport, error) {
	return Parser{}.ParseUnverified(value)
}

// ParseUnverified is the function [ParseUnverified] with p's limits.
func (p Parser) ParseUnverified(value string) (Passport, error) {
	h, err := parseHeader(value, jws.Parser(p))
	if err != nil {
		return Passport{}, err
	}
	if h.isDiv() {
		return Passport{}, errDivAlone
	}
	return h.passport(), nil
}

func (h header) passport() Passport {
	c := h.claims
	return Passport{Orig: c.orig.identity, Dest: identities(c.dest), IssuedAt: c.iat, Attestation: c.attest, OrigID: c.origID, X5U: h.token.Header.X5U}
}

func identities(parties []party) []sipmsg.Identity {
	ids := make([]sipmsg.Identity, len(parties))
	for i, p := range parties {
		ids[i] = p.identity
	}
	return ids
}
