package stir_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// Entries of a TNAuthList, in DER.
const (
	carrierEntry = "\xa0\x06\x16\x04123A"
	numberEntry  = "\xa2\x0d\x16\x0b12025550100"
	otherEntry   = "\xa2\x0d\x16\x0b12025550199"
)

func rangeEntry(start string, count byte) string {
	return string([]byte{0xa1, byte(len(start) + 7), 0x30, byte(len(start) + 5), 0x16, byte(len(start))}) + start + string([]byte{2, 1, count})
}

// stirShape makes a certificate like a real SHAKEN one: no names, no extended key usage, a TNAuthList.
func stirShape(entries string, critical bool) func(*x509.Certificate) {
	return func(c *x509.Certificate) {
		c.Subject.CommonName, c.ExtKeyUsage, c.BasicConstraintsValid = "SHAKEN 123A", nil, true
		c.CRLDistributionPoints = []string{"https://example.com/crl"}
		c.ExtraExtensions = []pkix.Extension{{
			Id: asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 26}, Critical: critical, Value: append([]byte{0x30, byte(len(entries))}, entries...),
		}}
	}
}

func TestTNAuthListBoundsTheNumbers(t *testing.T) {
	ca := siptest.NewCA()
	for name, tt := range map[string]struct {
		entries, carrier string
		want             error
	}{
		"a carrier":              {carrierEntry, "123A", nil},
		"a carrier, tag implied": {"\x80\x04123A", "123A", nil},
		"this number":            {otherEntry + numberEntry, "", nil},
		"first of a range":       {rangeEntry("12025550100", 2), "", nil},
		"last of a range":        {rangeEntry("12025550091", 10), "", nil},
		"one past a range":       {rangeEntry("12025550090", 10), "", stir.ErrUntrusted},
		"one before a range":     {rangeEntry("12025550101", 10), "", stir.ErrUntrusted},
		"a range of longer ones": {rangeEntry("012025550100", 10), "", stir.ErrUntrusted},
		"another number":         {otherEntry, "", stir.ErrUntrusted},
		"an unknown kind":        {"\xa3\x00", "", stir.ErrUntrusted},
		"empty":                  {"", "", stir.ErrUntrusted},
		"cut short":              {carrierEntry[:5], "", stir.ErrUntrusted},
		"an entry with no tag":   {"\x16\x04123A", "", stir.ErrUntrusted},
	} {
		t.Run(name, func(t *testing.T) {
			for _, critical := range []bool{false, true} {
				c := carrier{ca, ca.Issue(stirShape(tt.entries, critical))}
				passport, err := c.verifier(t, stir.VerifierConfig{RequireTNAuthList: true}).Verify(t.Context(), invite(t, []string{c.identity(t)}))
				assert.ErrorIs(t, err, tt.want)
				assert.Equal(t, tt.carrier, passport.Carrier)
			}
		})
	}
}

func TestAnIssuerCannotHandOnNumbersThatItLacks(t *testing.T) {
	ca := siptest.NewCA()
	for issuerEntries, want := range map[string]error{carrierEntry: nil, numberEntry: nil, otherEntry: stir.ErrUntrusted} {
		issuer := ca.Issue(func(c *x509.Certificate) {
			stirShape(issuerEntries, true)(c)
			c.Subject.CommonName, c.IsCA, c.KeyUsage = "issuer", true, x509.KeyUsageCertSign
		})
		parent := devca.Pair{Cert: issuer.Chain[0], Key: issuer.Key}
		template := parent.Leaf()
		stirShape(carrierEntry, false)(template)
		leaf, err := parent.Issue(template)
		require.NoError(t, err)

		c := carrier{ca, siptest.Signer{Key: leaf.Key, Chain: []*x509.Certificate{leaf.Cert, parent.Cert}}}
		_, err = c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), invite(t, []string{c.identity(t)}))
		assert.ErrorIs(t, err, want)
	}
}

func TestTNAuthListCanBeRequired(t *testing.T) {
	c := newCarrier("example.com")
	_, err := c.verifier(t, stir.VerifierConfig{RequireTNAuthList: true}).Verify(t.Context(), invite(t, []string{c.identity(t)}))
	assert.ErrorIs(t, err, stir.ErrUntrusted)
}

func TestAURINeedsACertificateForItsDomain(t *testing.T) {
	for name, tt := range map[string]struct {
		names []string
		want  error
	}{
		"a DNS name":              {[]string{"example.org", "SIP.Example.com"}, nil},
		"a sip URI":               {[]string{"sip:sip.example.com"}, nil},
		"no name":                 {nil, stir.ErrUntrusted},
		"the parent domain":       {[]string{"example.com"}, stir.ErrUntrusted},
		"a wildcard":              {[]string{"*.example.com"}, stir.ErrUntrusted},
		"a user of the domain":    {[]string{"sip:alice@sip.example.com"}, stir.ErrUntrusted},
		"a DNS name beside a URI": {[]string{"sip:example.org", "sip.example.com"}, stir.ErrUntrusted},
	} {
		t.Run(name, func(t *testing.T) {
			c, req := newCarrier(tt.names...), siptest.Invite(siptest.From("sip:alice@sip.example.com"))
			require.NoError(t, c.signer(t, stir.SignerConfig{}).Sign(req))
			_, err := c.verifier(t, stir.VerifierConfig{}).VerifyIdentity(t.Context(), req)
			assert.ErrorIs(t, err, tt.want)
		})
	}
}

func TestTheCertificateMustCoverTheTimeOfSigning(t *testing.T) {
	ca := siptest.NewCA()
	c := carrier{ca, ca.Issue(func(c *x509.Certificate) { c.NotBefore = noon.Add(-time.Second) })}
	_, err := c.verifier(t, stir.VerifierConfig{}).Verify(t.Context(), invite(t, []string{c.identity(t, "1780315200", "1780315190")}))
	assert.ErrorIs(t, err, stir.ErrUntrusted)
}
