package siptest_test

import (
	"crypto/tls"
	"crypto/x509"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCertificatesChainToTheirOwnCAOnEveryClock(t *testing.T) {
	ca := siptest.NewCA()
	leaf := ca.TLS("example.com").Leaf
	synctestStart := time.Date(2000, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, now := range []time.Time{time.Now(), new(siptest.Clock).Now(), synctestStart} {
		_, err := leaf.Verify(x509.VerifyOptions{Roots: ca.Pool(), DNSName: "example.com", CurrentTime: now})
		assert.NoError(t, err)
	}
	_, err := leaf.Verify(x509.VerifyOptions{Roots: siptest.NewCA().Pool()})
	assert.ErrorAs(t, err, new(x509.UnknownAuthorityError))
}

func TestIssueTakesEdits(t *testing.T) {
	ca := siptest.NewCA()
	lapsed := ca.Issue(func(c *x509.Certificate) { c.NotAfter = c.NotBefore })
	_, err := lapsed.Chain[0].Verify(x509.VerifyOptions{Roots: ca.Pool()})
	assert.ErrorContains(t, err, "expired")
}

func TestPEMFilesFitTogether(t *testing.T) {
	ca := siptest.NewCA()
	signer := ca.Signer("example.com")
	pair, err := tls.X509KeyPair(signer.ChainPEM(), signer.KeyPEM())
	require.NoError(t, err)
	roots := x509.NewCertPool()
	require.True(t, roots.AppendCertsFromPEM(ca.PEM()))
	_, err = pair.Leaf.Verify(x509.VerifyOptions{Roots: roots})
	assert.NoError(t, err)
}
