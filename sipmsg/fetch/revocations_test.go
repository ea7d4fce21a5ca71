package fetch_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"log/slog"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func listing(entries ...x509.RevocationListEntry) x509.RevocationList {
	return x509.RevocationList{RevokedCertificateEntries: entries}
}

func loadCRL(t *testing.T, crl, trusted []byte, source fetch.Source) (*fetch.Revocations, error) {
	return fetch.LoadRevocations(t.Context(), []string{rig.File(t, "crl", string(crl))}, []string{rig.File(t, "signers", string(trusted))},
		fetch.RevocationsConfig{Source: source, Now: new(siptest.Clock).Now})
}

func TestRevocationGoesByIssuerAndSerialTogether(t *testing.T) {
	ca, signer := siptest.NewCA(), rig.CRLSigner(siptest.NewCA())
	leaf, issuer := throughIssuer(t, ca, noon.Add(time.Hour))
	sibling, namesake, respelt := *leaf, *leaf, *leaf
	sibling.SerialNumber, namesake.RawIssuer = issuer.SerialNumber, issuer.RawIssuer
	var err error
	respelt.RawIssuer, err = asn1.Marshal(pkix.RDNSequence{{{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: asn1.RawValue{Tag: asn1.TagUTF8String, Bytes: []byte(" ISSUER")}}}})
	require.NoError(t, err)
	unnamed, removed := rig.Revoked(t, leaf), rig.Revoked(t, leaf)
	unnamed.ExtraExtensions, removed.ReasonCode = nil, 8
	for name, tt := range map[string]struct {
		list    x509.RevocationList
		revoked bool
	}{
		"the leaf":                           {listing(rig.Revoked(t, leaf)), true},
		"its issuer":                         {listing(rig.Revoked(t, issuer)), true},
		"under the issuer of an earlier one": {listing(rig.Revoked(t, &sibling), unnamed), true},
		"its issuer's name written anew":     {listing(rig.Revoked(t, &respelt)), true},
		"nothing":                            {listing(), false},
		"another of its issuer":              {listing(rig.Revoked(t, &sibling)), false},
		"its serial under another issuer":    {listing(rig.Revoked(t, &namesake)), false},
		"its serial under the list's own":    {listing(unnamed, rig.Revoked(t, &sibling)), false},
		"after the issuer has changed":       {listing(rig.Revoked(t, &sibling), rig.Revoked(t, &namesake), unnamed), false},
		"taken back":                         {listing(removed), false},
	} {
		lists, err := loadCRL(t, rig.CRL(t, signer, noon, tt.list), signer.ChainPEM(), nil)
		require.NoError(t, err, name)
		assert.Equal(t, tt.revoked, lists.Check(t.Context(), []*x509.Certificate{leaf, issuer}) != nil, name)
	}
}

func TestACRLIsVerified(t *testing.T) {
	ca := siptest.NewCA()
	signer, impostor, carrier := rig.CRLSigner(ca), rig.CRLSigner(siptest.NewCA()), ca.Issue(func(c *x509.Certificate) { c.KeyUsage = 0 })
	with := func(by siptest.Signer, id asn1.ObjectIdentifier, critical bool, value string) []byte {
		return rig.CRL(t, by, noon, x509.RevocationList{ExtraExtensions: []pkix.Extension{{Id: id, Critical: critical, Value: []byte(value)}}})
	}
	const signerAtX5U = "\x30\x2b\x30\x29\x06\x08\x2b\x06\x01\x05\x05\x07\x30\x02\x86\x1d" + x5u
	authorityInfo := asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 1}
	good := rig.CRL(t, signer, noon, listing())
	block, _ := pem.Decode(good)
	for name, tt := range map[string]struct {
		crl, trusted, served []byte
		want                 error
	}{
		"by a trusted signer":       {good, signer.ChainPEM(), nil, nil},
		"in DER":                    {block.Bytes, signer.ChainPEM(), nil, nil},
		"saved on Windows":          {[]byte("\uFEFF" + strings.ReplaceAll(string(good), "\n", "\r\n")), signer.ChainPEM(), nil, nil},
		"with its signer enclosed":  {slices.Concat(signer.ChainPEM(), good), ca.PEM(), nil, nil},
		"with its signer at a URL":  {with(signer, authorityInfo, false, signerAtX5U), ca.PEM(), signer.Chain[0].Raw, nil},
		"with an impostor at a URL": {with(impostor, authorityInfo, false, signerAtX5U), ca.PEM(), impostor.ChainPEM(), fetch.ErrUntrusted},
		"with no signer to be had":  {good, ca.PEM(), nil, fetch.ErrUntrusted},
		"by an impostor":            {slices.Concat(rig.CRL(t, impostor, noon, listing()), impostor.ChainPEM()), slices.Concat(ca.PEM(), signer.ChainPEM()), nil, fetch.ErrUntrusted},
		"by a carrier":              {slices.Concat(rig.CRL(t, carrier, noon, listing()), carrier.ChainPEM()), ca.PEM(), nil, fetch.ErrUntrusted},
		"a delta":                   {with(signer, asn1.ObjectIdentifier{2, 5, 29, 27}, false, "\x02\x01\x01"), signer.ChainPEM(), nil, fetch.ErrMalformed},
		"an unknown critical part":  {with(signer, asn1.ObjectIdentifier{2, 5, 29, 99}, true, "\x05\x00"), signer.ChainPEM(), nil, fetch.ErrMalformed},
		"cut short":                 {slices.Concat(good, good[:len(good)/2]), signer.ChainPEM(), nil, fetch.ErrMalformed},
		"a web page":                {[]byte("<html>"), signer.ChainPEM(), nil, fetch.ErrMalformed},
	} {
		lists, err := loadCRL(t, tt.crl, tt.trusted, fetch.Fixed(tt.served))
		if assert.ErrorIs(t, err, tt.want, name); err == nil {
			assert.Zero(t, lists.Stats(), name)
		}
	}
	_, err := fetch.LoadRevocations(t.Context(), []string{"http://example.com/crl"}, []string{rig.File(t, "ca", string(ca.PEM()))}, fetch.RevocationsConfig{})
	assert.ErrorIs(t, err, fetch.ErrURL)
}

func TestAListIsRefreshedOffTheCallPathAndAStaleOneStopsNoCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ca := siptest.NewCA()
		signer, bad, good := rig.CRLSigner(ca), ca.Signer().Chain, ca.Signer().Chain
		var served atomic.Value
		served.Store([]byte("down"))
		source := fetch.SourceFunc(func(context.Context, string, int) (fetch.Document, error) {
			return fetch.Document{Body: served.Load().([]byte)}, nil
		})
		var log bytes.Buffer
		lists, err := fetch.LoadRevocations(t.Context(), []string{x5u}, []string{rig.File(t, "signer", string(signer.ChainPEM()))},
			fetch.RevocationsConfig{Source: source, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		require.NoError(t, err, "a server that is down is no reason not to start")
		go lists.Run(t.Context())
		after := func(wait time.Duration, crl []byte, want fetch.RevocationStats) {
			served.Store(crl)
			time.Sleep(wait + time.Second)
			synctest.Wait()
			assert.Equal(t, want, lists.Stats())
			assert.Equal(t, want.Revoked > 0, lists.Check(t.Context(), bad) != nil)
			assert.NoError(t, lists.Check(t.Context(), good))
		}
		empty := rig.CRL(t, signer, time.Now(), listing())
		after(0, empty, fetch.RevocationStats{Stale: 1, Failing: 1})
		after(time.Minute, empty, fetch.RevocationStats{})
		revoking := rig.CRL(t, signer, time.Now(), listing(rig.Revoked(t, bad[0])))
		after(time.Hour, revoking, fetch.RevocationStats{Revoked: 1})
		after(time.Hour, empty, fetch.RevocationStats{Revoked: 1, Failing: 1})
		after(23*time.Hour, revoking, fetch.RevocationStats{Revoked: 1, Stale: 1})
		assert.Equal(t, 1, strings.Count(log.String(), "is stale"))
		assert.Equal(t, 2, strings.Count(log.String(), "cannot refresh"))
	})
}

func TestAChangedFileIsReadWithinSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ca := siptest.NewCA()
		signer, carrier := rig.CRLSigner(ca), ca.Signer()
		file := rig.File(t, "crl", string(rig.CRL(t, signer, time.Now(), listing())))
		lists, err := fetch.LoadRevocations(t.Context(), []string{file}, []string{rig.File(t, "signer", string(signer.ChainPEM()))}, fetch.RevocationsConfig{})
		require.NoError(t, err)
		go lists.Run(t.Context())
		chains := newChains(t, ca, fetch.ChainsConfig{Source: fetch.Fixed(carrier.ChainPEM()), Revoked: lists.Check})
		_, err = chains.Get(t.Context(), x5u, noon)
		require.NoError(t, err)
		for _, content := range [][]byte{rig.CRL(t, signer, time.Now(), listing(rig.Revoked(t, carrier.Chain[0]))), nil} {
			require.NoError(t, os.WriteFile(file, content, 0o600))
			time.Sleep(3 * time.Second)
			_, err = chains.Get(t.Context(), x5u, noon)
			assert.ErrorIs(t, err, fetch.ErrRevoked, "and a file that is being written takes nothing back")
		}
	})
}
