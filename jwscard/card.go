package jwscard

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sipguard/sipguard/internal/jws"
)

// A Card says who blocked a call and how to reach them. It needs at least one URL, email address,
// telephone number or postal address (RFC 8688, Section 3.2.2).
//
// The fields are the plain view of a jCard. A card also carries whatever else was read into it or
// given to [Card.Add], and [Card.Properties] shows the whole. The fields have the last word: a
// contact that you remove from them is not written.
//
// A verified card is still a stranger's text. Escape it wherever you show it.
type Card struct {
	Name   string
	URLs   []string
	Emails []string

	// Tels holds a global number as "+" and digits, followed by any extension (";ext=12").
	// It may be filled in with separators. Any other number stays as it was written.
	Tels []string

	// Addresses holds each postal address's label, or else its parts with commas between them.
	Addresses []string

	details []detail
}

// A detail is a property that the fields of a card cannot say in full.
type detail struct {
	contact // its place in the fields, or zero if it has none
	json    jws.Value
}

// A contact is a property's name and its text in the fields of a card.
type contact struct {
	name, text string
}

// contactNames is the order in which contacts are written.
var contactNames = [...]string{"url", "email", "tel", "adr"}

// list returns the field for the named property, or nil if that is not a contact.
func (c *Card) list(name string) *[]string {
	switch name {
	case "url":
		return &c.URLs
	case "email":
		return &c.Emails
	case "tel":
		return &c.Tels
	case "adr":
		return &c.Addresses
	}
	return nil
}

// fields yields the name, which every vCard has, and then each contact that is not empty.
func (c *Card) fields(yield func(contact) bool) {
	if !yield(contact{"fn", strings.TrimSpace(c.Name)}) {
		return
	}
	for _, name := range contactNames {
		for _, text := range *c.list(name) {
			if text = plainText(name, text); text != "" && !yield(contact{name, text}) {
				return
			}
		}
	}
}

// Validate refuses a card with no contact, or with text that is not UTF-8.
func (c Card) Validate() error {
	var check checklist
	for f := range c.fields {
		check.see(f)
	}
	return check.result()
}

// A checklist validates the fields of a card as they go by.
type checklist struct {
	reachable bool
	fault     error
}

func (c *checklist) see(f contact) {
	if c.fault == nil && !utf8.ValidString(f.text) {
		c.fault = malformed("card", "%s %.64q is not UTF-8", f.name, f.text)
	}
	c.reachable = c.reachable || f.text != "" && f.name != "fn"
}

func (c *checklist) result() error {
	if c.fault == nil && !c.reachable {
		return fmt.Errorf("jwscard: the card has %w, and no postal address", ErrNoContact)
	}
	return c.fault
}

// Add adds any property. A name or a contact also shows in the card's fields.
func (c *Card) Add(p Property) error {
	data, err := p.appendJSON(nil)
	if err != nil {
		return err
	}
	v, err := jws.Parser{}.ParseJSON(string(data))
	if err != nil {
		return err
	}
	grown := c.clone()
	if fault := grown.read(v); fault != "" {
		return malformed("property", "%.64q %s", p.Name, fault)
	}
	*c = grown
	return nil
}

// Properties returns the whole jCard: the version, the name, the contacts, and then the rest.
func (c Card) Properties() []Property {
	properties := []Property{plainProperty(contact{"version", "4.0"})}
	for d := range c.entries {
		if d.json == "" {
			properties = append(properties, plainProperty(d.contact))
		} else {
			properties = append(properties, decodeProperty(d.json))
		}
	}
	return properties
}

// entries yields the fields, each with its full form if it has one, and then the other details.
func (c *Card) entries(yield func(detail) bool) {
	var forms map[contact][]jws.Value
	if len(c.details) > 0 {
		forms = map[contact][]jws.Value{}
	}
	for _, d := range c.details {
		forms[d.contact] = append(forms[d.contact], d.json)
	}
	for f := range c.fields {
		d := detail{contact: f}
		if queue := forms[f]; len(queue) > 0 {
			d.json, forms[f] = queue[0], queue[1:]
		}
		if !yield(d) {
			return
		}
	}
	for _, json := range forms[contact{}] {
		if !yield(detail{json: json}) {
			return
		}
	}
}

func (c Card) clone() Card {
	for _, name := range contactNames {
		*c.list(name) = slices.Clone(*c.list(name))
	}
	c.details = slices.Clone(c.details)
	return c
}
