package rig

import (
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// CRLSigner returns a credential like a policy administrator's: for signing CRLs, and no authority.
func CRLSigner(ca *siptest.CA) siptest.Signer {
	return ca.Issue(func(c *x509.Certificate) {
		c.Subject.CommonName, c.KeyUsage, c.SubjectKeyId = "Example CRL", x509.KeyUsageCRLSign, []byte{1}
	})
}

// Revoked returns the entry of an indirect CRL for a certificate.
func Revoked(t testing.TB, cert *x509.Certificate) x509.RevocationListEntry {
	names, err := asn1.Marshal([]asn1.RawValue{{Class: asn1.ClassContextSpecific, Tag: 4, IsCompound: true, Bytes: cert.RawIssuer}})
	require.NoError(t, err)
	issuer := pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 29}, Critical: true, Value: names}
	return x509.RevocationListEntry{SerialNumber: cert.SerialNumber, RevocationTime: cert.NotBefore, ExtraExtensions: []pkix.Extension{issuer}}
}

// CRL returns an indirect CRL in PEM that is issued at a time and good for a day.
func CRL(t testing.TB, signer siptest.Signer, at time.Time, list x509.RevocationList) []byte {
	indirect := pkix.Extension{Id: asn1.ObjectIdentifier{2, 5, 29, 28}, Critical: true, Value: []byte{0x30, 3, 0x84, 1, 0xff}}
	list.ExtraExtensions = append(list.ExtraExtensions, indirect)
	list.Number, list.ThisUpdate, list.NextUpdate = big.NewInt(at.Unix()), at, at.AddDate(0, 0, 1)
	// Package x509 would refuse to sign with a certificate that may not, and some tests need it to.
	issuer := *signer.Chain[0]
	issuer.KeyUsage, issuer.SubjectKeyId = x509.KeyUsageCRLSign, []byte{1}
	der, err := x509.CreateRevocationList(rand.Reader, &list, &issuer, signer.Key)
	require.NoError(t, err)
	return pem.EncodeToMemory(&pem.Block{Type: "X509 CRL", Bytes: der})
}
