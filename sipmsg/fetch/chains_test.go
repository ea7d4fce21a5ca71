package fetch_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const x5u = "https://example.com/chain.pem"

var noon = new(siptest.Clock).Now()

func newChains(t testing.TB, ca *siptest.CA, config fetch.ChainsConfig) *fetch.Chains {
	chains, err := fetch.NewChains(ca.Pool(), config)
	require.NoError(t, err)
	return chains
}

// counted serves what *body holds at the time, and counts the fetches.
func counted(body *[]byte) (fetch.Source, *atomic.Int32) {
	count := new(atomic.Int32)
	return fetch.SourceFunc(func(context.Context, string, int) (fetch.Document, error) {
		count.Add(1)
		return fetch.Document{Body: *body}, nil
	}), count
}

// throughIssuer returns a leaf and the intermediate authority between it and ca.
func throughIssuer(t *testing.T, ca *siptest.CA, issuerEnd time.Time) (leaf, issuer *x509.Certificate) {
	signer := ca.Issue(func(c *x509.Certificate) {
		c.IsCA, c.BasicConstraintsValid, c.KeyUsage, c.NotAfter = true, true, x509.KeyUsageCertSign, issuerEnd
	}, "issuer")
	parent := devca.Pair{Cert: signer.Chain[0], Key: signer.Key}
	template := parent.Leaf("example.com")
	template.NotAfter = noon.AddDate(1, 0, 0)
	pair, err := parent.Issue(template)
	require.NoError(t, err)
	return pair.Cert, parent.Cert
}

func TestChainRules(t *testing.T) {
	ca, other := siptest.NewCA(), siptest.NewCA()
	good := ca.Signer("example.com").ChainPEM()
	leaf, issuer := throughIssuer(t, ca, noon.Add(time.Hour))
	lateLeaf, lapsedIssuer := throughIssuer(t, ca, noon.Add(-time.Second))
	with := func(edit func(*x509.Certificate)) []byte { return ca.Issue(edit).ChainPEM() }
	critical := func(last int) []byte {
		return with(func(c *x509.Certificate) {
			c.ExtraExtensions = []pkix.Extension{{Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, last}, Critical: true, Value: []byte{0x30, 0}}}
		})
	}
	for name, tt := range map[string]struct {
		body []byte
		want error
	}{
		"PEM":                        {good, nil},
		"PEM with a mark and CRLF":   {[]byte("\uFEFF" + strings.ReplaceAll(string(good), "\n", "\r\n")), nil},
		"DER":                        {ca.Signer().Chain[0].Raw, nil},
		"through an issuer":          {devca.CertsPEM(leaf, issuer), nil},
		"with its root":              {append(devca.CertsPEM(leaf, issuer), ca.PEM()...), nil},
		"any extended key usage":     {with(func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageEmailProtection} }), nil},
		"a critical TNAuthList":      {critical(26), nil},
		"ten certificates":           {bytes.Repeat(good, 10), nil},
		"eleven certificates":        {bytes.Repeat(good, 11), fetch.ErrTooLarge},
		"past 64 KiB":                {append(bytes.Repeat([]byte("\n"), 64<<10), good...), fetch.ErrTooLarge},
		"without its issuer":         {devca.CertsPEM(leaf), fetch.ErrUntrusted},
		"issuer first":               {devca.CertsPEM(issuer, leaf), nil},
		"a lapsed issuer":            {devca.CertsPEM(lateLeaf, lapsedIssuer), fetch.ErrUntrusted},
		"with a root of its own":     {append(other.Signer().ChainPEM(), other.PEM()...), fetch.ErrUntrusted},
		"a good leaf behind another": {append(other.Signer().ChainPEM(), good...), fetch.ErrUntrusted},
		"lapsed":                     {with(func(c *x509.Certificate) { c.NotAfter = noon.Add(-time.Second) }), fetch.ErrUntrusted},
		"not yet valid":              {with(func(c *x509.Certificate) { c.NotBefore = noon.Add(time.Second) }), fetch.ErrUntrusted},
		"not for signing":            {with(func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement }), fetch.ErrUntrusted},
		"another critical extension": {critical(99), fetch.ErrUntrusted},
		"a web page":                 {[]byte("<!doctype html><title>Sign in</title>"), fetch.ErrMalformed},
		"nothing":                    {nil, fetch.ErrMalformed},
		"a damaged leaf":             {append(bytes.Replace(good, []byte("MII"), []byte("M!I"), 1), good...), fetch.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			chain, err := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(tt.body)}).Get(t.Context(), x5u, noon)
			require.ErrorIs(t, err, tt.want)
			if err == nil {
				assert.False(t, chain[0].IsCA)
				assert.Equal(t, ca.PEM(), devca.CertsPEM(chain[len(chain)-1]))
			}
		})
	}
}

func TestAnySourceGetsOnlyHTTPS(t *testing.T) {
	ca := siptest.NewCA()
	_, err := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(ca.Signer().ChainPEM())}).Get(t.Context(), "http://example.com/", noon)
	assert.ErrorIs(t, err, fetch.ErrURL)
}

func TestRemembersForAsLongAsItMay(t *testing.T) {
	ca := siptest.NewCA()
	type step struct {
		at      time.Duration
		want    error
		fetches int32
	}
	for name, tt := range map[string]struct {
		body  []byte
		steps []step
	}{
		"a chain, for an hour": {ca.Signer().ChainPEM(), []step{{0, nil, 1}, {time.Hour, nil, 1}, {time.Hour + 1, nil, 2}}},
		"never past the leaf's end": {
			ca.Issue(func(c *x509.Certificate) { c.NotAfter = noon.Add(time.Minute) }).ChainPEM(),
			[]step{{0, nil, 1}, {time.Minute, nil, 1}, {time.Minute + time.Second, fetch.ErrUntrusted, 2}},
		},
		"never past the issuer's end": {
			devca.CertsPEM(throughIssuer(t, ca, noon.Add(time.Minute))),
			[]step{{0, nil, 1}, {time.Minute, nil, 1}, {time.Minute + time.Second, fetch.ErrUntrusted, 2}},
		},
		"never before the leaf's start": {
			ca.Issue(func(c *x509.Certificate) { c.NotBefore = noon }).ChainPEM(),
			[]step{{0, nil, 1}, {-time.Second, fetch.ErrUntrusted, 2}, {0, nil, 2}},
		},
		"a failure, for ten seconds": {nil, []step{{0, fetch.ErrMalformed, 1}, {10 * time.Second, fetch.ErrMalformed, 1}, {11 * time.Second, fetch.ErrMalformed, 2}}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				source, fetches := counted(&tt.body)
				chains := newChains(t, ca, fetch.ChainsConfig{Source: source})
				for _, step := range tt.steps {
					_, err := chains.Get(t.Context(), x5u, noon.Add(step.at))
					assert.ErrorIs(t, err, step.want, "at %v", step.at)
					assert.Equal(t, step.fetches, fetches.Load(), "at %v", step.at)
				}
			})
		})
	}
}

func TestRevocationTakesHoldOfACachedChain(t *testing.T) {
	ca := siptest.NewCA()
	signer := ca.Signer()
	body := signer.ChainPEM()
	source, fetches := counted(&body)
	var verdict error
	chains := newChains(t, ca, fetch.ChainsConfig{Source: source, Revoked: func(_ context.Context, chain []*x509.Certificate) error {
		assert.True(t, chain[0].Equal(signer.Chain[0]))
		return verdict
	}})
	_, err := chains.Get(t.Context(), x5u, noon)
	require.NoError(t, err)

	verdict = errors.New("key compromise")
	chain, err := chains.Get(t.Context(), x5u, noon)
	assert.Nil(t, chain)
	for _, kind := range []error{fetch.ErrRevoked, fetch.ErrUntrusted, verdict} {
		assert.ErrorIs(t, err, kind)
	}
	assert.EqualValues(t, 1, fetches.Load())
}

func TestACachedChainAllocatesNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	ca := siptest.NewCA()
	chains := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(ca.Signer().ChainPEM())})
	var err error
	assert.Zero(t, testing.AllocsPerRun(1000, func() { _, err = chains.Get(t.Context(), x5u, noon) }))
	assert.NoError(t, err)
}

func TestReadingAChainGrowsLinearly(t *testing.T) {
	ca := siptest.NewCA()
	good := string(ca.Signer().ChainPEM())
	for _, piece := range []string{good, "x\n", "-----BEGIN A-----\n", "-----BEGIN CERTIFICATE-----\na: b\n"} {
		cost := func(size int) int64 {
			body := []byte(good + strings.Repeat(piece, size/len(piece)))
			chains := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(body)})
			return testenv.AllocatedBytes(func() { _, _ = chains.Get(t.Context(), x5u, noon) })
		}
		assert.Less(t, cost(60_000), 15*cost(6_000), "%.30q", piece)
	}
}

func TestLoadRoots(t *testing.T) {
	first, second := siptest.NewCA(), siptest.NewCA()
	path := filepath.Join(t.TempDir(), "roots.pem")
	_, err := fetch.LoadRoots(path)
	assert.ErrorIs(t, err, os.ErrNotExist)

	require.NoError(t, os.WriteFile(path, first.PEM()[:100], 0o600))
	_, err = fetch.LoadRoots(path)
	assert.ErrorIs(t, err, fetch.ErrMalformed)
	assert.ErrorContains(t, err, path)

	require.NoError(t, os.WriteFile(path, append(first.PEM(), second.PEM()...), 0o600))
	roots, err := fetch.LoadRoots(path)
	require.NoError(t, err)
	want := first.Pool()
	want.AppendCertsFromPEM(second.PEM())
	assert.True(t, want.Equal(roots))
}

func FuzzChain(f *testing.F) {
	ca := siptest.NewCA()
	signer := ca.Signer()
	f.Add(x5u, signer.ChainPEM())
	f.Add("https://[2001:db8::1]:8443/?a#b", signer.Chain[0].Raw)
	f.Add("https://user@example.com", []byte("<html>"))
	f.Fuzz(func(t *testing.T, url string, body []byte) {
		chain, err := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(body)}).Get(t.Context(), url, noon)
		if err == nil {
			assert.Equal(t, signer.Chain[0].RawTBSCertificate, chain[0].RawTBSCertificate)
			return
		}
		for _, kind := range []error{fetch.ErrURL, fetch.ErrMalformed, fetch.ErrTooLarge, fetch.ErrUntrusted} {
			if errors.Is(err, kind) {
				return
			}
		}
		t.Fatalf("an error of no kind: %v", err)
	})
}
