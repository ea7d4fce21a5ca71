package jwscard

import (
	"net/mail"
	"net/url"
	"slices"
	"strings"
	"unicode"

	"github.com/sipguard/sipguard/internal/jws"
)

// AddContact adds a contact that is given as a URI, as in a flag: https:, mailto: or tel:.
func (c *Card) AddContact(uri string) error {
	uri = strings.TrimSpace(uri)
	scheme, rest, _ := strings.Cut(uri, ":")
	switch strings.ToLower(scheme) {
	case "https":
		if !isWebURL(uri) {
			return malformed("contact", "%.64q is not a web address", uri)
		}
		c.URLs = append(slices.Clip(c.URLs), uri)
	case "mailto":
		rest, _, _ = strings.Cut(rest, "?")
		address, err := url.PathUnescape(rest)
		if err != nil || !isEmail(address) {
			return malformed("contact", "%.64q does not name one email address", uri)
		}
		c.Emails = append(slices.Clip(c.Emails), address)
	case "tel":
		number, global := globalNumber(rest)
		if !global {
			return malformed("contact", `%.64q is not a number with "+" and its country code`, uri)
		}
		c.Tels = append(slices.Clip(c.Tels), number)
	default:
		return malformed("contact", "%.64q starts with none of https:, mailto: and tel:", uri)
	}
	return nil
}

func isWebURL(s string) bool {
	u, err := url.Parse(s)
	return err == nil && (u.Scheme == "https" || u.Scheme == "http") && u.Hostname() != "" && u.User == nil &&
		!strings.ContainsFunc(s, unicode.IsSpace)
}

func isEmail(s string) bool {
	address, err := mail.ParseAddress(s)
	return err == nil && address.Address == s
}

// globalNumber returns "+" and digits, and any extension. It takes the separators that people
// type and paste, and drops the other parameters of a tel URI.
func globalNumber(s string) (number string, ok bool) {
	number, params, _ := strings.Cut(s, ";")
	if !strings.HasPrefix(number, "+") {
		return "", false
	}
	if !isDigits(number[1:]) {
		if number = strings.Map(dropSeparator, number); !isDigits(number[1:]) {
			return "", false
		}
	}
	for param := range strings.SplitSeq(params, ";") {
		if extension, found := cutPrefixFold(param, "ext="); found {
			extension = strings.Map(dropSeparator, extension)
			return number + ";ext=" + extension, isDigits(extension)
		}
	}
	return number, true
}

func dropSeparator(r rune) rune {
	if strings.ContainsRune("-.()", r) || unicode.In(r, unicode.White_Space, unicode.Pd, unicode.Cf) {
		return -1
	}
	return r
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

func cutPrefixFold(s, prefix string) (after string, found bool) {
	if len(s) < len(prefix) || !strings.EqualFold(s[:len(prefix)], prefix) {
		return s, false
	}
	return s[len(prefix):], true
}

// plainText returns a property's value as the fields of a card hold it.
func plainText(name, text string) string {
	text = strings.TrimSpace(text)
	switch name {
	case "email":
		return trimScheme(text, "mailto:")
	case "tel":
		text = trimScheme(text, "tel:")
		if number, ok := globalNumber(text); ok {
			return number
		}
	}
	return text
}

func trimScheme(text, scheme string) string {
	for found := true; found; text = strings.TrimSpace(text) {
		text, found = cutPrefixFold(text, scheme)
	}
	return text
}

// noParts is the value of an address that has only a label (RFC 7095, Section 3.3.1.3).
const noParts = `["","","","","","",""]`

// appendJSON appends the property that stands for a contact with no details.
func (c contact) appendJSON(dst []byte) []byte {
	switch c.name {
	case "adr":
		dst = jws.AppendString(append(dst, `["adr",{"label":`...), c.text)
		return append(dst, `},"text",`+noParts+`]`...)
	case "url":
		return append(jws.AppendString(append(dst, `["url",{},"uri",`...), c.text), ']')
	case "tel":
		if number, global := globalNumber(c.text); global {
			return append(append(append(dst, `["tel",{},"uri","tel:`...), number...), `"]`...)
		}
	}
	dst = append(append(append(dst, `["`...), c.name...), `",{},"text",`...)
	return append(jws.AppendString(dst, c.text), ']')
}
