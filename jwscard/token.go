package jwscard

import (
	"crypto"
	"crypto/x509"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/internal/jws"
)

// tokenType is the typ of a signed card (RFC 8688, Section 3.2.1).
const tokenType = "vcard+json"

// A Token is what a signed card holds.
type Token struct {
	Card Card

	// IssuedAt is when the call was rejected.
	IssuedAt time.Time

	// X5U is where the signer's certificate is.
	X5U string

	// Chain leads from the signer's certificate to one of the roots, and is nil if the token was
	// not verified. It says who vouches for the card. Do not change it.
	Chain []*x509.Certificate

	// Skipped reports the card's broken properties, as [ParseCard] does.
	Skipped []error
}

// Sign returns the card as a compact JWS, signed with ES256. The key must be a P-256 key, and may
// live in a KMS. The HTTPS URL x5u must serve its certificate chain, and issuedAt is the time of
// the 608.
//
// A [Blocker] does all this for you, and only when a card is asked for.
func Sign(card Card, key crypto.Signer, x5u string, issuedAt time.Time) (string, error) {
	if !isHTTPS(x5u) {
		return "", malformed("x5u", "%.64q is not an HTTPS URL", x5u)
	}
	signer, err := jws.NewSigner(key, jws.Header{Type: tokenType, X5U: x5u})
	if err != nil {
		return "", err
	}
	var space [512]byte
	claims, err := card.appendJSON(openClaims(space[:0], issuedAt.Unix()))
	if err != nil {
		return "", err
	}
	return signer.Token(append(claims, '}'))
}

// openClaims appends the claims up to where the card goes.
func openClaims(dst []byte, iat int64) []byte {
	return append(strconv.AppendInt(append(dst, `{"iat":`...), iat, 10), `,"jcard":`...)
}

// ParseUnverified reads a signed card and checks neither its signature nor its age. Anyone could
// have written the result, so use it for diagnosis and never to reach a blocker.
func ParseUnverified(token string) (Token, error) {
	return Parser{}.ParseUnverified(token)
}

// ParseUnverified is the function [ParseUnverified] with p's limits.
func (p Parser) ParseUnverified(token string) (Token, error) {
	e, err := p.envelope(token)
	if err != nil {
		return Token{}, err
	}
	return e.open(nil)
}

// An envelope is a token whose card is still unread, since that waits for the signature.
type envelope struct {
	jws.Token
	issuedAt time.Time
	jcard    jws.Value
}

func (p Parser) envelope(text string) (envelope, error) {
	token, err := jws.Parser(p).Parse(text, tokenType)
	if err != nil {
		return envelope{}, err
	}
	var iat, jcard jws.Value
	for name, value := range token.Claims.Members() {
		switch {
		case name == "iat" && iat == "":
			iat = value
		case name == "jcard" && jcard == "":
			jcard = value
		case name == "iat", name == "jcard":
			return envelope{}, malformed("token", "the claim %q is repeated", name)
		}
	}
	issuedAt, isNumber := iat.Time()
	switch {
	case iat == "":
		return envelope{}, malformed("token", "it has no iat claim")
	case !isNumber:
		return envelope{}, malformed("token", "iat is %#.64q, not a number", iat)
	case jcard == "":
		return envelope{}, malformed("token", "it has no jcard claim")
	}
	return envelope{token, issuedAt, jcard}, nil
}

func (e *envelope) open(chain []*x509.Certificate) (Token, error) {
	card, skipped, err := readCard(e.jcard)
	if err != nil {
		return Token{}, err
	}
	return Token{Card: card, IssuedAt: e.issuedAt, X5U: e.Header.X5U, Chain: chain, Skipped: skipped}, nil
}
