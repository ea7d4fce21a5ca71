package jwscard

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/internal/textfile"
)

// maxSkipped bounds the reports, each of which is far larger than the property that it is about.
const maxSkipped = 16

// A Parser reads cards and tokens within limits. Past one, the error wraps [ErrTooLarge]. The zero
// value has the default limits, and is what the functions of the same names use.
type Parser struct {
	MaxBytes int // of a token or a jCard; default 4 MiB
	MaxDepth int // JSON arrays and objects inside one another; default 32
}

// ParseCard reads an unsigned jCard. It takes names in any case, a telephone number as text or as
// a URI, and an address in any number of parts or with only a label.
//
// A broken property does not hide the others: it is left out, and skipped says why, for the first
// 16. A card that is left with no contact gives [ErrNoContact].
func ParseCard(data []byte) (card Card, skipped []error, err error) {
	return Parser{}.ParseCard(data)
}

// ParseCard is the function [ParseCard] with p's limits.
func (p Parser) ParseCard(data []byte) (card Card, skipped []error, err error) {
	if data, err = textfile.UTF8(data); err != nil {
		return Card{}, nil, fmt.Errorf("jwscard: %w", err)
	}
	v, err := jws.Parser(p).ParseJSON(string(data))
	if err != nil {
		return Card{}, nil, err
	}
	return readCard(v)
}

func readCard(v jws.Value) (card Card, skipped []error, err error) {
	properties, ok := propertiesOf(v)
	if !ok {
		return Card{}, nil, malformed("card", `%.64q is not an array of "vcard" and a list of properties`, v)
	}
	number := 0
	for property := range properties.Elements() {
		number++
		if fault := card.read(property); fault != "" && len(skipped) < maxSkipped {
			skipped = append(skipped, malformed("card", "property %d, %#.64q, %s", number, property, fault))
		}
	}
	if err := card.Validate(); err != nil {
		if len(skipped) > 0 && errors.Is(err, ErrNoContact) {
			err = fmt.Errorf("%w (skipped: %s)", err, skipped[0].Error())
		}
		return Card{}, nil, err
	}
	return card, skipped, nil
}

// propertiesOf ignores what follows the list: some encoders add an empty third element.
func propertiesOf(card jws.Value) (properties jws.Value, ok bool) {
	named := false
	for element := range card.Elements() {
		if named {
			return element, element.IsArray()
		}
		if text, _ := element.Text(); !strings.EqualFold(text, "vcard") {
			break
		}
		named = true
	}
	return "", false
}

// read adds a property to the card, or says what is wrong with it.
func (c *Card) read(v jws.Value) (fault string) {
	p, fault := cutProperty(v)
	list := c.list(p.name)
	switch {
	case fault != "":
		return fault
	case p.name == "version":
		return ""
	case p.name == "begin", p.name == "end":
		return "has no place in a jCard"
	case list == nil && (p.name != "fn" || c.Name != ""):
		c.details = append(c.details, detail{json: v})
		return ""
	}

	text, ok := p.text()
	switch {
	case !ok:
		return "has a value that is not text"
	case text == "" && list == nil:
		return ""
	case text == "":
		return "is empty"
	case list == nil:
		c.Name = text
	default:
		*list = append(*list, text)
	}
	var space [128]byte
	if f := (contact{p.name, text}); string(f.appendJSON(space[:0])) != string(v) {
		c.details = append(c.details, detail{f, v})
	}
	return ""
}

// text returns what a name or a contact shows in the fields of a card.
func (p rawProperty) text() (text string, ok bool) {
	if p.name == "adr" {
		return p.address(), true
	}
	value := p.value
	// A value of one part may keep its array (RFC 7095, Section 3.3.1.3).
	for value = range p.value.Elements() {
		break
	}
	text, ok = value.Text()
	return plainText(p.name, text), ok
}

func (p rawProperty) address() string {
	for name, value := range p.params.Members() {
		if strings.EqualFold(name, "label") {
			if label := joinTexts(value); label != "" {
				return label
			}
		}
	}
	return joinTexts(p.value)
}

func joinTexts(v jws.Value) string {
	var space [8]string
	texts := appendTexts(space[:0], v)
	filled := texts[:0]
	for _, text := range texts {
		if text = strings.TrimSpace(text); text != "" {
			filled = append(filled, text)
		}
	}
	return strings.Join(filled, ", ")
}
