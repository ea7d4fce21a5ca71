package fetch

import (
	"context"
	"crypto/x509"
	"encoding/asn1"
	"fmt"
	"slices"
)

// verifyCRL looks for the list's signer among the trusted certificates, and then among those that
// lead to one of them: the ones that came with the list, and the one at the URL that it names.
func (r *Revocations) verifyCRL(ctx context.Context, list *x509.RevocationList, trusted, enclosed []*x509.Certificate) error {
	if slices.ContainsFunc(trusted, func(cert *x509.Certificate) bool { return signedCRL(cert, list) }) {
		return nil
	}
	if certifiedSigner(list, trusted, enclosed) {
		return nil
	}
	err := fmt.Errorf("%w: the CRL of %.128q is not signed by a trusted certificate, nor by one that leads there and may sign CRLs", ErrUntrusted, list.Issuer)
	url := signerURL(list)
	if url == "" {
		return err
	}
	const maxBytes, maxCertificates = 64 << 10, 10
	doc, cause := r.config.Source.Get(ctx, url, maxBytes)
	var served []*x509.Certificate
	if cause == nil {
		served, cause = parseChain(doc.Body, maxCertificates)
	}
	switch {
	case cause != nil:
		return fmt.Errorf("%w; %w: %w", err, errSignerAway, cause)
	case certifiedSigner(list, trusted, append(served, enclosed...)):
		return nil
	}
	return err
}

// signedCRL does without RevocationList.CheckSignatureFrom, which demands a CA. The issuer of an
// indirect CRL need be none.
func signedCRL(cert *x509.Certificate, list *x509.RevocationList) bool {
	return comparableName(cert.RawSubject) == comparableName(list.RawIssuer) &&
		(cert.KeyUsage == 0 || cert.KeyUsage&x509.KeyUsageCRLSign != 0) &&
		cert.CheckSignature(list.SignatureAlgorithm, list.RawTBSRevocationList, list.Signature) == nil
}

// certifiedSigner demands the key usage outright, since every carrier has a certificate that leads
// to the roots. It goes by the list's own time, so that a stale list can still be read.
func certifiedSigner(list *x509.RevocationList, trusted, others []*x509.Certificate) bool {
	options := x509.VerifyOptions{
		Roots: poolOf(trusted), Intermediates: poolOf(others), CurrentTime: list.ThisUpdate, KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageAny},
	}
	return slices.ContainsFunc(others, func(cert *x509.Certificate) bool {
		if cert.KeyUsage&x509.KeyUsageCRLSign == 0 || !signedCRL(cert, list) {
			return false
		}
		_, err := cert.Verify(options)
		return err == nil
	})
}

// signerURL returns the first HTTPS URL at which a list says that its signer's certificate is
// (RFC 5280, Section 5.2.7), or "".
func signerURL(list *x509.RevocationList) string {
	var places []struct {
		Method   asn1.ObjectIdentifier
		Location asn1.RawValue
	}
	der, _ := extension(list.Extensions, oidAuthorityInfo)
	_, _ = asn1.Unmarshal(der, &places) // what cannot be read names no place
	for _, place := range places {
		url := string(place.Location.Bytes)
		if _, err := parseTarget(url); err == nil && place.Method.Equal(oidCAIssuers) && place.Location.Tag == tagURI {
			return url
		}
	}
	return ""
}
