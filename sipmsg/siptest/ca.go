package siptest

import (
	"crypto/ecdsa"
	"crypto/tls"
	"crypto/x509"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/pki/devca"
)

// A CA is a certificate authority that lives for one test. Its certificates are valid from 1999
// to 2099, so they suit the real clock, a [Clock] and testing/synctest alike.
type CA struct {
	root devca.Pair
}

// NewCA returns an authority with a new key.
func NewCA() *CA {
	from, until := time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC), time.Date(2099, 1, 1, 0, 0, 0, 0, time.UTC)
	return &CA{root: must(devca.NewRoot("siptest root", from, until))}
}

// Pool returns roots that trust this authority alone.
func (ca *CA) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(ca.root.Cert)
	return pool
}

// PEM returns the root certificate as a PEM file.
func (ca *CA) PEM() []byte {
	return devca.CertsPEM(ca.root.Cert)
}

// Signer returns a new P-256 key with a certificate for the names. A name is a domain, an IP
// address or a URI such as "sip:example.com".
func (ca *CA) Signer(names ...string) Signer {
	return ca.Issue(func(*x509.Certificate) {}, names...)
}

// Issue is like [CA.Signer], but lets edit change the certificate first: to make one that has
// expired, say, or one with an extension.
func (ca *CA) Issue(edit func(template *x509.Certificate), names ...string) Signer {
	template := ca.root.Leaf(names...)
	edit(template)
	leaf := must(ca.root.Issue(template))
	return Signer{Key: leaf.Key, Chain: []*x509.Certificate{leaf.Cert}}
}

// TLS returns a certificate for the names that serves as a TLS server's or a TLS client's.
func (ca *CA) TLS(names ...string) tls.Certificate {
	signer := ca.Signer(names...)
	leaf := signer.Chain[0]
	return tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: signer.Key, Leaf: leaf}
}

// A Signer is a key and its certificate chain, leaf first and without the root.
type Signer struct {
	Key   *ecdsa.PrivateKey
	Chain []*x509.Certificate
}

// ChainPEM returns the chain as a PEM file: what an x5u URL would serve.
func (s Signer) ChainPEM() []byte {
	return devca.CertsPEM(s.Chain...)
}

// KeyPEM returns the key as a PKCS #8 PEM file.
func (s Signer) KeyPEM() []byte {
	return must(devca.KeyPEM(s.Key))
}

// LogValue leaves the key out.
func (s Signer) LogValue() slog.Value {
	return slog.GroupValue(slog.Int("certificates", len(s.Chain)))
}
