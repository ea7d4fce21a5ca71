package sipmsg

import (
	"slices"
	"strings"
)

// An Address is the value of From, To, Contact and their like: a URI with an optional display
// name and header parameters (RFC 3261, Section 20.10).
type Address struct {
	Name   string
	URI    URI
	Params Params
}

// ParseAddress reads an address with or without angle brackets. Without them, whatever follows
// a semicolon is a parameter of the header, not of the URI (RFC 8217).
func ParseAddress(s string) (Address, error) {
	name, uri, params, err := cutAddress(trim(s))
	if err != nil {
		return Address{}, err
	}
	a := Address{Name: name}
	if a.URI, err = ParseURI(uri); err != nil {
		return Address{}, err
	}
	if a.Params, err = ParseParams(params); err != nil {
		return Address{}, err
	}
	return a, nil
}

func cutAddress(s string) (name, uri, params string, err error) {
	open := indexOutside(s, '<')
	if open < 0 || s[0] != '"' && strings.IndexByte(s[:open], ';') >= 0 {
		end := strings.IndexByte(s, ';')
		if end < 0 {
			end = len(s)
		}
		if strings.IndexByte(s[:end], ',') >= 0 {
			return "", "", "", malformed("address", "a comma outside angle brackets in %.64q", s)
		}
		return "", trim(s[:end]), s[end:], nil
	}
	uri, params, closed := strings.Cut(s[open+1:], ">")
	if !closed {
		return "", "", "", malformed("address", "no closing > in %.64q", s)
	}
	if params = trim(params); params != "" && params[0] != ';' {
		return "", "", "", malformed("address", "%.64q follows the closing >", params)
	}
	name = trim(s[:open])
	if !strings.HasPrefix(name, `"`) && strings.IndexByte(name, ':') >= 0 {
		// Another parser could take this for the URI, and so see another caller than we do.
		return "", "", "", malformed("address", "the display name %.64q needs quotes", name)
	}
	name, err = Unquote(name)
	return name, trim(uri), params, err
}

// String returns the address with angle brackets, which are never wrong.
func (a Address) String() string {
	text := "<" + a.URI.text + ">" + a.Params.text
	if a.Name == "" {
		return text
	}
	return Quote(a.Name) + " " + text
}

// From returns the address in the From header, which the sender chose freely.
func From(m Message) (Address, error) {
	return singleAddress(m, "From")
}

// To returns the address in the To header.
func To(m Message) (Address, error) {
	return singleAddress(m, "To")
}

func singleAddress(m Message, name string) (Address, error) {
	value, err := required(m, name)
	if err != nil {
		return Address{}, err
	}
	a, err := ParseAddress(value)
	if err != nil {
		return Address{}, inHeader(name, err)
	}
	return a, nil
}

// Addresses returns every address in a header that lists them, such as Contact, Route or
// P-Asserted-Identity.
func Addresses(m Message, name string) ([]Address, error) {
	return parseItems(m, name, ParseAddress)
}

// parseItems reads a list twice, first to check and count. A value takes many times the memory of
// its text, so a slice that grew step by step would let one message cost hundreds of megabytes.
func parseItems[T any](m Message, name string, parse func(string) (T, error)) ([]T, error) {
	lines, count := m.Values(name), 0
	for _, line := range lines {
		for item := range SplitSeq(line, ',') {
			if _, err := parse(item); err != nil {
				return nil, inHeader(name, err)
			}
			count++
		}
	}
	values := slices.Grow([]T(nil), count)
	for _, line := range lines {
		for item := range SplitSeq(line, ',') {
			value, _ := parse(item)
			values = append(values, value)
		}
	}
	return values, nil
}
