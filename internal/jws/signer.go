package jws

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"errors"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/internal/setting"
)

// A Signer makes tokens that share a header. It is safe for concurrent use if its key is.
type Signer struct {
	key    crypto.Signer
	prefix []byte // the encoded header and its dot
}

// NewSigner returns a signer for a P-256 key, which may live in a KMS or an HSM.
func NewSigner(key crypto.Signer, h Header) (*Signer, error) {
	if setting.IsNil(key) {
		return nil, errors.New("jws: the key is nil")
	}
	if _, err := p256(key.Public()); err != nil {
		return nil, err
	}
	var space [256]byte
	header := h.appendJSON(space[:0])
	prefix := make([]byte, 0, base64url.EncodedLen(len(header))+1)
	return &Signer{key: key, prefix: append(base64url.AppendEncode(prefix, header), '.')}, nil
}

// Token returns the token for payload, which should be a JSON object.
func (s *Signer) Token(payload []byte) (string, error) {
	// golang-jwt signs a string, and a Builder gives one without a copy.
	var (
		token strings.Builder
		space [1024]byte
	)
	token.Grow(len(s.prefix) + base64url.EncodedLen(len(payload)) + 1 + base64url.EncodedLen(signatureSize))
	token.Write(s.prefix)
	token.Write(base64url.AppendEncode(space[:0], payload))
	signature, err := sign(s.key, token.String())
	if err != nil {
		return "", fmt.Errorf("jws: signing: %w", err)
	}
	token.Write(base64url.AppendEncode(append(space[:0], '.'), signature))
	return token.String(), nil
}

// AppendToken appends the result of [Signer.Token].
func (s *Signer) AppendToken(dst, payload []byte) ([]byte, error) {
	token, err := s.Token(payload)
	if err != nil {
		return nil, err
	}
	return append(dst, token...), nil
}

func p256(key crypto.PublicKey) (*ecdsa.PublicKey, error) {
	public, ok := key.(*ecdsa.PublicKey)
	if !ok || public == nil {
		return nil, fmt.Errorf("%w: ES256 needs a P-256 key, not %T", ErrAlgorithm, key)
	}
	if public.Curve != elliptic.P256() {
		return nil, fmt.Errorf("%w: ES256 needs a P-256 key, and this one is on another curve", ErrAlgorithm)
	}
	return public, nil
}
