package jws

import (
	"fmt"
	"strings"
)

const algorithm = "ES256"

// A Header holds the members of a protected header that vary.
type Header struct {
	Type string // typ
	X5U  string // where the signer's certificate is
	PPT  string // a PASSporT's extension (RFC 8225, Section 8.1), or ""
}

// appendJSON writes the members in the order of their names and with no space, as a PASSporT must
// (RFC 8225, Section 9).
func (h Header) appendJSON(text []byte) []byte {
	text = append(text, `{"alg":"`+algorithm+`"`...)
	if h.PPT != "" {
		text = AppendString(append(text, `,"ppt":`...), h.PPT)
	}
	text = AppendString(append(text, `,"typ":`...), h.Type)
	text = AppendString(append(text, `,"x5u":`...), h.X5U)
	return append(text, '}')
}

func parseHeader(object Value, wantType string) (Header, error) {
	var alg, typ, x5u, ppt, crit Value
	for name, value := range object.Members() {
		var member *Value
		switch name {
		case "alg":
			member = &alg
		case "typ":
			member = &typ
		case "x5u":
			member = &x5u
		case "ppt":
			member = &ppt
		case "crit":
			member = &crit
		default:
			continue
		}
		if *member != "" {
			return Header{}, malformed("header", "the member %q is repeated", name)
		}
		*member = value
	}

	if text, _ := alg.Text(); text != algorithm {
		return Header{}, fmt.Errorf("%w: alg is %s, not %s", ErrAlgorithm, alg.describe(), algorithm)
	}
	// No extension is understood here, so whatever crit lists is unknown (RFC 7515, Section 4.1.11).
	if crit != "" {
		return Header{}, malformed("header", "crit demands %s, which is not understood", crit.describe())
	}
	var h Header
	if h.Type, _ = typ.Text(); !sameType(h.Type, wantType) {
		return Header{}, fmt.Errorf("%w: typ is %s, not %s", ErrType, typ.describe(), wantType)
	}
	if h.X5U, _ = x5u.Text(); h.X5U == "" {
		return Header{}, malformed("header", "x5u is %s, not a URL", x5u.describe())
	}
	if h.PPT, _ = ppt.Text(); h.PPT == "" && ppt != "" {
		return Header{}, malformed("header", "ppt is %s, not a name", ppt.describe())
	}
	return h, nil
}

// sameType compares media types: in any case, and with "application/" implied (RFC 7515,
// Section 4.1.9). Equal lengths keep out the letters that only Unicode folds to ASCII.
func sameType(got, subtype string) bool {
	const implied = "application/"
	if len(got) > len(implied) && strings.EqualFold(got[:len(implied)], implied) {
		got = got[len(implied):]
	}
	return len(got) == len(subtype) && strings.EqualFold(got, subtype)
}
