package fetch

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/textfile"
)

// The extensions of a CRL and of its entries (RFC 5280, Sections 5.2 and 5.3).
var (
	oidCRLNumber         = asn1.ObjectIdentifier{2, 5, 29, 20}
	oidReasonCode        = asn1.ObjectIdentifier{2, 5, 29, 21}
	oidDeltaCRL          = asn1.ObjectIdentifier{2, 5, 29, 27}
	oidDistributionPoint = asn1.ObjectIdentifier{2, 5, 29, 28}
	oidCertificateIssuer = asn1.ObjectIdentifier{2, 5, 29, 29}
	oidAuthorityInfo     = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 1}
	oidCAIssuers         = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 48, 2}
)

// The tags of a GeneralName, and the reason that takes an entry back.
const (
	tagDirectoryName    = 4
	tagURI              = 6
	reasonRemoveFromCRL = 8
)

// A crl is what is kept of the verified lists at one location.
type crl struct {
	issuers    map[string][]string // of the revoked certificates, by serial number
	entries    int
	thisUpdate time.Time // the latest
	nextUpdate time.Time // the earliest; zero if none is promised
}

func (c *crl) revokes(cert *x509.Certificate) bool {
	issuers := c.issuers[cert.SerialNumber.Text(16)]
	return len(issuers) > 0 && slices.Contains(issuers, comparableName(cert.RawIssuer))
}

func (c *crl) staleAt(now time.Time) bool {
	return !c.nextUpdate.IsZero() && now.After(c.nextUpdate)
}

// add takes in a list's entries. In an indirect CRL an entry may name its certificate's issuer,
// who is then also that of the entries after it (RFC 5280, Section 5.3.3).
func (c *crl) add(list *x509.RevocationList) error {
	if _, isDelta := extension(list.Extensions, oidDeltaCRL); isDelta {
		return malformedCRL("it is a delta CRL: give the complete one")
	}
	if err := checkCritical(list.Extensions, oidDistributionPoint, oidCRLNumber); err != nil {
		return err
	}
	issuers := []string{comparableName(list.RawIssuer)}
	for _, entry := range list.RevokedCertificateEntries {
		if err := checkCritical(entry.Extensions, oidCertificateIssuer, oidReasonCode); err != nil {
			return err
		}
		if der, ok := extension(entry.Extensions, oidCertificateIssuer); ok {
			if issuers = directoryNames(der); len(issuers) == 0 {
				return malformedCRL("the issuer of serial number %x has no name", entry.SerialNumber)
			}
		}
		if serial := entry.SerialNumber.Text(16); entry.ReasonCode != reasonRemoveFromCRL {
			c.issuers[serial] = append(c.issuers[serial], issuers...)
			c.entries++
		}
	}
	if list.ThisUpdate.After(c.thisUpdate) {
		c.thisUpdate = list.ThisUpdate
	}
	if next := list.NextUpdate; c.nextUpdate.IsZero() || !next.IsZero() && next.Before(c.nextUpdate) {
		c.nextUpdate = next
	}
	return nil
}

// parseCRLs reads one list in DER, or any number in PEM with any certificates among them.
func parseCRLs(data []byte) (lists []*x509.RevocationList, certs []*x509.Certificate, err error) {
	if !bytes.HasPrefix(data, []byte{0x30}) || bytes.Contains(data, []byte("-----BEGIN")) {
		return parsePEMCRLs(data)
	}
	list, err := x509.ParseRevocationList(data)
	if err != nil {
		return nil, nil, malformedCRL("%v", err)
	}
	return []*x509.RevocationList{list}, nil, nil
}

func parsePEMCRLs(data []byte) (lists []*x509.RevocationList, certs []*x509.Certificate, err error) {
	if data, err = textfile.PEM(data); err != nil {
		return nil, nil, fmt.Errorf("fetch: %w", err)
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if block.Type == "X509 CRL" {
			list, err := x509.ParseRevocationList(block.Bytes)
			if err != nil {
				return nil, nil, malformedCRL("%v", err)
			}
			lists = append(lists, list)
		} else if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			certs = append(certs, cert)
		}
	}
	switch begun := bytes.Count(data, []byte("-----BEGIN X509 CRL-----")); {
	case begun == 0:
		return nil, nil, malformedCRL("it is neither DER nor PEM with a BEGIN X509 CRL line")
	case begun > len(lists):
		return nil, nil, malformedCRL("%d of its %d PEM blocks are cut short or not base64", begun-len(lists), begun)
	}
	return lists, certs, nil
}

func malformedCRL(format string, args ...any) error {
	return fmt.Errorf("fetch: %w CRL: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

func extension(extensions []pkix.Extension, id asn1.ObjectIdentifier) ([]byte, bool) {
	for _, e := range extensions {
		if e.Id.Equal(id) {
			return e.Value, true
		}
	}
	return nil, false
}

// checkCritical refuses a list whose meaning might hang on something unknown (RFC 5280, Section 5.2).
func checkCritical(extensions []pkix.Extension, known ...asn1.ObjectIdentifier) error {
	for _, e := range extensions {
		if e.Critical && !slices.ContainsFunc(known, e.Id.Equal) {
			return malformedCRL("it has the unknown critical extension %v", e.Id)
		}
	}
	return nil
}

func directoryNames(generalNames []byte) (names []string) {
	var all []asn1.RawValue
	_, _ = asn1.Unmarshal(generalNames, &all) // what cannot be read names nobody
	for _, name := range all {
		if name.Class == asn1.ClassContextSpecific && name.Tag == tagDirectoryName {
			names = append(names, comparableName(name.Bytes))
		}
	}
	return names
}

// comparableName is the same however a name was written anew: a list's author need not copy the
// issuer's string types, case or spacing (RFC 5280, Section 7.1), and tools reverse the order.
func comparableName(der []byte) string {
	var name pkix.RDNSequence
	if _, err := asn1.Unmarshal(der, &name); err != nil {
		return string(der)
	}
	var parts []string
	for _, set := range name {
		for _, attribute := range set {
			words := strings.Fields(strings.ToLower(fmt.Sprint(attribute.Value)))
			parts = append(parts, fmt.Sprintf("%v=%q", attribute.Type, words))
		}
	}
	slices.Sort(parts)
	return strings.Join(parts, ",")
}
