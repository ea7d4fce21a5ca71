package jws

import (
	"cmp"
	"crypto"
	"encoding/base64"
	"fmt"
	"strings"
	"time"
	"unicode"
)

const (
	defaultMaxBytes = 4 << 20
	defaultMaxDepth = 32
)

// base64url has one spelling for each value: no padding, and no stray bits at the end.
var base64url = base64.RawURLEncoding.Strict()

// A Parser reads tokens and JSON within limits. The zero value has the default limits.
type Parser struct {
	MaxBytes int // default 4 MiB
	MaxDepth int // arrays and objects inside one another; default 32
}

// A Token is a JWS that has been read. Nothing in it is to be believed until [Token.Verify] has passed.
type Token struct {
	Header Header
	Claims Value // always an object

	signed    string // the encoded header and payload
	signature []byte
}

// Parse reads a token whose typ must be the given subtype of "application". It ignores space and
// byte-order marks around the token. The result does not point into text.
func (p Parser) Parse(text, typ string) (Token, error) {
	if err := p.checkSize("token", text); err != nil {
		return Token{}, err
	}
	text = strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' })
	if dots := strings.Count(text, "."); dots != 2 {
		return Token{}, malformed("token", "%d parts between dots, not 3", dots+1)
	}
	// The base64 decoder would skip these.
	if strings.IndexByte(text, '\n') >= 0 || strings.IndexByte(text, '\r') >= 0 {
		return Token{}, malformed("token", "a line break inside it")
	}
	data := []byte(text)
	first, last := strings.IndexByte(text, '.'), strings.LastIndexByte(text, '.')
	scratch := make([]byte, 0, base64url.DecodedLen(len(data)))

	header, err := p.object("header", data[:first], scratch)
	if err != nil {
		return Token{}, err
	}
	t := Token{signed: string(data[:last])}
	if t.Header, err = parseHeader(header, typ); err != nil {
		return Token{}, err
	}
	if t.Claims, err = p.object("payload", data[first+1:last], scratch); err != nil {
		return Token{}, err
	}
	if t.signature, err = decode("signature", data[last+1:], scratch); err != nil {
		return Token{}, err
	}
	return t, nil
}

func (p Parser) checkSize(what, text string) error {
	if limit := cmp.Or(p.MaxBytes, defaultMaxBytes); len(text) > limit {
		return tooLarge(what, "MaxBytes", limit)
	}
	return nil
}

func (p Parser) object(what string, encoded, scratch []byte) (Value, error) {
	data, err := decode(what, encoded, scratch)
	if err != nil {
		return "", err
	}
	v, err := p.value(what, data)
	if err != nil {
		return "", err
	}
	if !v.IsObject() {
		return "", malformed(what, "%s is not a JSON object", v.describe())
	}
	return v, nil
}

func decode(what string, encoded, scratch []byte) ([]byte, error) {
	data, err := base64url.AppendDecode(scratch, encoded)
	if err != nil {
		return nil, malformed(what, "not base64url without padding: %v", err)
	}
	return data, nil
}

// Verify checks that key signed the token.
func (t Token) Verify(key crypto.PublicKey) error {
	public, err := p256(key)
	if err != nil {
		return err
	}
	if len(t.signature) != signatureSize {
		return fmt.Errorf("%w: it has %d bytes, not the %d of R and S side by side", ErrSignature, len(t.signature), signatureSize)
	}
	if es256().Verify(t.signed, t.signature, public) != nil {
		return fmt.Errorf("%w: the token was altered, or the certificate's key did not sign it", ErrSignature)
	}
	return nil
}

// CheckAge refuses a time of issue more than maxAge before now or more than maxAhead after it.
func CheckAge(iat, now time.Time, maxAge, maxAhead time.Duration) error {
	switch {
	case iat.Before(now.Add(-maxAge)):
		return fmt.Errorf("%w: issued at %s, more than %v before %s", ErrExpired, stamp(iat), maxAge, stamp(now))
	case iat.After(now.Add(maxAhead)):
		return fmt.Errorf("%w: issued at %s, more than %v after %s", ErrNotYetValid, stamp(iat), maxAhead, stamp(now))
	}
	return nil
}

func stamp(t time.Time) string {
	return t.UTC().Format(time.RFC3339)
}
