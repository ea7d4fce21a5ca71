package featurecaps

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrBindingFetch means that the message is a REGISTER without a Contact, where
// RFC 6809, Section 4.3.3 forbids the header.
var ErrBindingFetch = errors.New("featurecaps: not allowed in a REGISTER without Contact")

// Has reports whether any element on the message's path supports the feature.
func Has(m sipmsg.Message, name string) bool {
	_, found := Lookup(m, name)
	return found
}

// Lookup returns the named indicator of the nearest element that has it. It
// steps over whatever is broken, so that one element's mistake does not hide
// another's feature, and it allocates nothing.
func Lookup(m sipmsg.Message, name string) (Indicator, bool) {
	name = strings.TrimPrefix(name, "+")
	for _, line := range m.Values(HeaderName) {
		for set := range sipmsg.SplitSeq(line, ',') {
			indicators, ok := cutSet(set)
			if !ok {
				continue
			}
			for text := range sipmsg.SplitSeq(indicators, ';') {
				if !isNamed(text, name) {
					continue
				}
				if indicator, problem := parseIndicator(text); problem == "" {
					return Indicator{Name: strings.ToLower(name), Value: indicator.Value}, true
				}
			}
		}
	}
	return Indicator{}, false
}

// Read returns the sets of all elements, the nearest first. Unlike [Lookup], it
// fails if any is malformed.
func Read(m sipmsg.Message) ([]Set, error) {
	var all []Set
	for _, line := range m.Values(HeaderName) {
		sets, err := Parse(line)
		if err != nil {
			return nil, err
		}
		all = append(all, sets...)
	}
	return all, nil
}

// Insert announces the indicators in a new header line above all others, which
// marks this element as the nearest (RFC 6809, Section 4.2.1).
func Insert(m sipmsg.Message, indicators ...Indicator) error {
	if req, ok := m.(sipmsg.Request); ok && req.Method() == "REGISTER" && len(m.Values("Contact")) == 0 {
		return ErrBindingFetch
	}
	header, err := Set(indicators).Header()
	if err != nil {
		return err
	}
	return m.PrependHeader(header.Name, header.Value)
}

// Remove takes the named indicator out of every set, and drops a set that this
// leaves empty. The others keep their order and their spelling.
func Remove(m sipmsg.Message, name string) error {
	name = strings.TrimPrefix(name, "+")
	var lines []string
	changed := false
	for _, line := range m.Values(HeaderName) {
		rest, found := without(line, name)
		changed = changed || found
		if rest != "" {
			lines = append(lines, rest)
		}
	}
	if !changed {
		return nil
	}
	// Find out before the first edit whether every line can be written back.
	for _, line := range lines {
		if err := (sipmsg.Header{Name: HeaderName, Value: line}).Validate(); err != nil {
			return fmt.Errorf("featurecaps: %w", err)
		}
	}
	m.RemoveHeader(HeaderName)
	for _, line := range lines {
		if err := m.AddHeader(HeaderName, line); err != nil {
			return fmt.Errorf("featurecaps: %w", err)
		}
	}
	return nil
}

func without(line, name string) (rest string, found bool) {
	var sets []string
	for set := range sipmsg.SplitSeq(line, ',') {
		all := sipmsg.Split(set, ';')
		kept := slices.DeleteFunc(all, func(text string) bool { return isNamed(text, name) })
		if len(kept) == len(all) {
			sets = append(sets, set)
			continue
		}
		found = true
		if len(kept) > 1 {
			sets = append(sets, strings.Join(kept, ";"))
		}
	}
	if !found {
		return line, false
	}
	return strings.Join(sets, ", "), true
}

func isNamed(indicator, name string) bool {
	head, _, _ := strings.Cut(indicator, "=")
	head = trim(head)
	// With equal lengths, no letter outside ASCII can fold to one of the name's.
	return len(head) == len(name)+1 && head[0] == '+' && strings.EqualFold(head[1:], name)
}
