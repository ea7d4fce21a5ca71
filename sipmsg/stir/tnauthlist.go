package stir

import (
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"strconv"
)

var oidTNAuthList = asn1.ObjectIdentifier{1, 3, 6, 1, 5, 5, 7, 1, 26}

// The kinds of entry in a TNAuthList, by their ASN.1 tags.
const (
	entryCarrier = iota
	entryRange
	entryNumber
)

// A tnAuthList says what a STIR certificate may sign for (RFC 8226). A SHAKEN certificate names a
// carrier by its service provider code, and a delegate certificate names numbers.
type tnAuthList struct {
	carrier string
	ranges  []numberRange
}

type numberRange struct {
	Start string
	Count int64
}

func findTNAuthList(cert *x509.Certificate) (list tnAuthList, found bool, err error) {
	for _, extension := range cert.Extensions {
		if extension.Id.Equal(oidTNAuthList) {
			list, err = parseTNAuthList(extension.Value)
			return list, true, err
		}
	}
	return tnAuthList{}, false, nil
}

func parseTNAuthList(der []byte) (list tnAuthList, err error) {
	var entries []asn1.RawValue
	if rest, err := asn1.Unmarshal(der, &entries); err != nil || len(rest) > 0 {
		return tnAuthList{}, errors.New("it is not one ASN.1 sequence")
	}
	for _, entry := range entries {
		r := numberRange{Count: 1}
		switch {
		case entry.Class != asn1.ClassContextSpecific:
			err = errors.New("an entry has no tag")
		case entry.Tag == entryCarrier:
			list.carrier, err = entryText(entry)
		case entry.Tag == entryRange:
			_, err = asn1.Unmarshal(entry.Bytes, &r)
			list.ranges = append(list.ranges, r)
		case entry.Tag == entryNumber:
			r.Start, err = entryText(entry)
			list.ranges = append(list.ranges, r)
		}
		if err != nil {
			return tnAuthList{}, err
		}
	}
	return list, nil
}

// entryText reads a string under an explicit tag, or under an implicit one, which is an easy slip.
func entryText(entry asn1.RawValue) (text string, err error) {
	if !entry.IsCompound {
		return string(entry.Bytes), nil
	}
	_, err = asn1.Unmarshal(entry.Bytes, &text)
	return text, err
}

// covers lets a carrier sign for any number: which ones it serves is not in its certificate.
func (l tnAuthList) covers(tn string) bool {
	for _, r := range l.ranges {
		if r.covers(tn) {
			return true
		}
	}
	return l.carrier != ""
}

func (r numberRange) covers(tn string) bool {
	first := canonicalNumber(r.Start)
	start, startErr := strconv.ParseInt(first, 10, 64)
	number, numberErr := strconv.ParseInt(tn, 10, 64)
	if startErr != nil || numberErr != nil {
		return tn == first
	}
	return len(tn) == len(first) && number >= start && number-start < r.Count
}
