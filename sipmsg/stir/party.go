package stir

import (
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	kindTN  = "tn"
	kindURI = "uri"

	digits = "0123456789"

	// maxServiceDigits is the length of the longest codes, such as 911, that are signed as they were dialled.
	maxServiceDigits = 4
)

// A party is a caller or a callee as a PASSporT names it.
type party struct {
	kind     string
	text     string // canonical
	identity sipmsg.Identity
	global   bool // a tn that was written with "+"
}

func parseParty(kind, text string) (party, bool) {
	if kind == kindTN {
		return numberParty(text)
	}
	u, err := sipmsg.ParseURI(text)
	if err != nil {
		return party{}, false
	}
	return uriParty(u), true
}

// numberParty takes a tn to start with its country code, as RFC 8224, Section 8.3 has signers
// write it, unless it cannot.
func numberParty(text string) (party, bool) {
	tn := canonicalNumber(text)
	if tn == "" {
		return party{}, false
	}
	prefix := "+"
	if len(tn) <= maxServiceDigits || tn[0] == '0' || strings.Trim(tn, digits) != "" {
		prefix = "tel:"
	}
	id, err := sipmsg.ParseIdentity(prefix + tn)
	return party{kind: kindTN, text: tn, identity: id, global: text[0] == '+'}, err == nil
}

// canonicalNumber returns the digits, "*" and "#" of a telephone number, or "" if text is none.
func canonicalNumber(text string) string {
	tn := strings.Map(func(r rune) rune {
		if strings.ContainsRune("-.() ", r) {
			return -1
		}
		return r
	}, strings.TrimPrefix(text, "+"))
	if strings.Trim(tn, digits+"*#") != "" {
		return ""
	}
	return tn
}

// numberIn returns the canonical number in a URI's user part, whether or not it is marked as one.
func numberIn(u sipmsg.URI) string {
	subscriber, _, _ := strings.Cut(u.User(), ";")
	return canonicalNumber(subscriber)
}

func uriParty(u sipmsg.URI) party {
	text := canonicalURI(u)
	// A canonical URI parses. If it did not, the zero identity would have no domain to be trusted for.
	id, _ := sipmsg.ParseIdentity(text)
	return party{kind: kindURI, text: text, identity: id}
}

// canonicalURI keeps the scheme, user and host of a SIP URI, in lower case (RFC 8224, Section 8.5).
func canonicalURI(u sipmsg.URI) string {
	if u.Scheme() != "sip" && u.Scheme() != "sips" {
		return u.Scheme() + u.String()[len(u.Scheme()):]
	}
	const hex = "0123456789ABCDEF"
	text := []byte(u.Scheme() + ":")
	for _, c := range []byte(u.User()) {
		switch {
		case 'A' <= c && c <= 'Z':
			text = append(text, c+'a'-'A')
		case 'a' <= c && c <= 'z' || strings.IndexByte(digits+"-_.!~*'()&=+$,;?/", c) >= 0:
			text = append(text, c)
		default:
			text = append(text, '%', hex[c>>4], hex[c&0xf])
		}
	}
	if u.User() != "" {
		text = append(text, '@')
	}
	return string(text) + u.Host()
}
