package jwscard

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/sipguard/sipguard/internal/jws"
)

const chainSuffix = ".pem"

// A signingKey is a key and the chain that its x5u serves.
type signingKey struct {
	signer *jws.Signer
	pem    []byte

	// file is named after the chain's hash. Verifiers remember a chain by its URL, so a new chain
	// needs a new one, and all nodes must agree on it.
	file string

	notBefore, notAfter time.Time
	reminders           *rate.Limiter
}

// checkKey refuses a key whose cards no caller could verify.
func (b *Blocker) checkKey(key tls.Certificate) (*signingKey, error) {
	private, ok := key.PrivateKey.(crypto.Signer)
	if !ok || len(key.Certificate) == 0 {
		return nil, errors.New("jwscard: the key needs a certificate, and a PrivateKey that is a crypto.Signer")
	}
	leaf, err := x509.ParseCertificate(key.Certificate[0])
	if err != nil {
		return nil, malformed("certificate", "%v", err)
	}
	k := &signingKey{notBefore: leaf.NotBefore, notAfter: leaf.NotAfter, reminders: rate.NewLimiter(rate.Every(time.Hour), 1)}
	for _, der := range key.Certificate {
		k.pem = append(k.pem, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})...)
	}
	k.file = fmt.Sprintf("%.12x%s", sha256.Sum256(k.pem), chainSuffix)
	if k.signer, err = jws.NewSigner(private, jws.Header{Type: tokenType, X5U: b.base + k.file}); err != nil {
		return nil, err
	}

	switch public, ok := leaf.PublicKey.(*ecdsa.PublicKey); {
	case !ok || !public.Equal(private.Public()):
		return nil, errors.New("jwscard: the first certificate of the chain is for another key")
	case leaf.KeyUsage != 0 && leaf.KeyUsage&x509.KeyUsageDigitalSignature == 0:
		return nil, errors.New("jwscard: the key's certificate does not allow digital signatures")
	case b.config.Now().After(leaf.NotAfter):
		return nil, fmt.Errorf("jwscard: the key's certificate ended at %s", leaf.NotAfter.Format(time.RFC3339))
	}
	return k, nil
}

// remind logs, once an hour, that the certificate is in the last tenth of its life or has ended.
func (k *signingKey) remind(ctx context.Context, logger *slog.Logger, now time.Time) {
	if k.notAfter.Sub(now) > k.notAfter.Sub(k.notBefore)/10 || !k.reminders.AllowN(now, 1) {
		return
	}
	if now.After(k.notAfter) {
		logger.ErrorContext(ctx, "signing certificate has ended, so no card verifies", "not_after", k.notAfter)
	} else {
		logger.WarnContext(ctx, "signing certificate ends soon", "not_after", k.notAfter)
	}
}
