package devca_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/pki/devca"
)

func newRoot(t *testing.T) devca.Pair {
	t.Helper()
	root, err := devca.NewRoot("root", time.Now().Add(-time.Hour), time.Now().Add(time.Hour))
	require.NoError(t, err)
	return root
}

func issue(t *testing.T, ca devca.Pair, names ...string) devca.Pair {
	t.Helper()
	pair, err := ca.Issue(ca.Leaf(names...))
	require.NoError(t, err)
	return pair
}

func TestEachNameTakesItsOwnForm(t *testing.T) {
	leaf := issue(t, newRoot(t), "example.com", "192.0.2.1", "2001:db8::1", "sip:example.net").Cert
	assert.Equal(t, "[example.com] [192.0.2.1 2001:db8::1] [sip:example.net]", fmt.Sprint(leaf.DNSNames, leaf.IPAddresses, leaf.URIs))
}

func TestALeafServesBothEndsOfTLSAndIssuesNothing(t *testing.T) {
	root := newRoot(t)
	leaf := issue(t, root, "example.com")
	options := x509.VerifyOptions{Roots: x509.NewCertPool(), Intermediates: x509.NewCertPool()}
	options.Roots.AddCert(root.Cert)
	options.Intermediates.AddCert(leaf.Cert)
	for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
		options.KeyUsages = []x509.ExtKeyUsage{usage}
		_, err := leaf.Cert.Verify(options)
		assert.NoError(t, err)
	}
	_, err := issue(t, leaf, "example.net").Cert.Verify(options)
	assert.Error(t, err)
}

func TestEachLeafHasItsOwnKeyAndSerialNumber(t *testing.T) {
	root := newRoot(t)
	a, b := issue(t, root), issue(t, root)
	assert.False(t, a.Key.Equal(b.Key))
	assert.NotEqual(t, a.Cert.SerialNumber, b.Cert.SerialNumber)
}

func TestPEMFilesAreAKeyPair(t *testing.T) {
	root := newRoot(t)
	leaf := issue(t, root)
	key, err := devca.KeyPEM(leaf.Key)
	require.NoError(t, err)
	pair, err := tls.X509KeyPair(devca.CertsPEM(leaf.Cert, root.Cert), key)
	require.NoError(t, err)
	assert.Equal(t, [][]byte{leaf.Cert.Raw, root.Cert.Raw}, pair.Certificate)
}

func TestANameThatNoCertificateCanHoldIsAnError(t *testing.T) {
	root := newRoot(t)
	_, err := root.Issue(root.Leaf("bücher.example"))
	assert.ErrorContains(t, err, "bücher.example")
}
