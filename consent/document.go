package consent

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// DocumentType is the media type of a permission document.
const DocumentType = "application/auth-policy+xml"

const (
	policySpace = "urn:ietf:params:xml:ns:common-policy"
	rulesSpace  = "urn:ietf:params:xml:ns:consent-rules"
)

// A Document is a permission document (RFC 5361): what a relay asks a recipient to agree to.
// It has at least one rule, and usually no more.
type Document struct {
	Rules []Rule
}

// Covers reports whether any of the rules covers the translation.
func (d Document) Covers(t Translation) bool {
	return slices.ContainsFunc(d.Rules, func(r Rule) bool { return r.Covers(t) })
}

// ParseDocument reads a permission document. It ignores <validity>, <sphere> and whatever it does
// not know (RFC 5361, Sections 3.1.4, 3.1.5 and 6). A rule is malformed if its recipient is a
// wildcard, or if it lacks a grant or a deny URI.
func ParseDocument(data []byte) (Document, error) { return Parser{}.ParseDocument(data) }

// FindDocument reads the permission document in a message's body, which may be multipart.
func FindDocument(m sipmsg.Message) (doc Document, found bool, err error) {
	return Parser{}.FindDocument(m)
}

// ParseDocument is the function [ParseDocument] with p's limits.
func (p Parser) ParseDocument(data []byte) (Document, error) {
	return parse(p, data, policySpace, "ruleset", readDocument)
}

// FindDocument is the function [FindDocument] with p's limits.
func (p Parser) FindDocument(m sipmsg.Message) (doc Document, found bool, err error) {
	return find(p, m, DocumentType, p.ParseDocument)
}

func readDocument(root xmldoc.Element) (Document, error) {
	var d Document
	for e := range root.Named(policySpace, "rule") {
		rule, err := readRule(e)
		if err != nil {
			return Document{}, err
		}
		d.Rules = append(d.Rules, rule)
	}
	if len(d.Rules) == 0 {
		return Document{}, root.Malformed("no rule")
	}
	return d, nil
}

func readRule(e xmldoc.Element) (Rule, error) {
	if e.Count(policySpace, "conditions") > 1 || e.Count(policySpace, "actions") > 1 {
		return Rule{}, e.Malformed("more than one <conditions> or <actions>")
	}
	id, _ := e.Attr("id")
	r := Rule{ID: xmldoc.Trim(id)}
	conditions, _ := e.Child(policySpace, "conditions")
	var err error
	if r.Sender, err = readCondition(conditions, policySpace, "identity"); err != nil {
		return Rule{}, err
	}
	if r.Target, err = readCondition(conditions, rulesSpace, "target"); err != nil {
		return Rule{}, err
	}
	if r.Recipient, err = readCondition(conditions, rulesSpace, "recipient"); err != nil {
		return Rule{}, err
	}
	actions, _ := e.Child(policySpace, "actions")
	if err := r.readActions(actions); err != nil {
		return Rule{}, err
	}
	if err := r.check(); err != nil {
		return Rule{}, e.Malformed("%w", err)
	}
	return r, nil
}

func (r *Rule) readActions(actions xmldoc.Element) error {
	for e := range actions.Named(rulesSpace, "trans-handling") {
		var uris *[]sipmsg.URI
		switch xmldoc.Trim(e.Text()) {
		case "grant":
			uris = &r.Grant
		case "deny":
			uris = &r.Deny
		default:
			continue
		}
		uri, err := uriAttr(e, "perm-uri")
		if err != nil {
			return err
		}
		*uris = append(*uris, uri)
	}
	return nil
}

// Marshal writes the document. It refuses what [ParseDocument] would refuse, a condition that
// names nobody, and rule ids that repeat or do not start with a letter.
func (d Document) Marshal() ([]byte, error) {
	if len(d.Rules) == 0 {
		return nil, malformed("permission document", "no rule")
	}
	var w xmldoc.Writer
	w.Open("cp:ruleset", "xmlns", rulesSpace, "xmlns:cp", policySpace)
	taken := make(map[string]bool, len(d.Rules))
	for i, r := range d.Rules {
		if r.ID == "" {
			r.ID = "r" + strconv.Itoa(i+1)
		}
		if taken[r.ID] {
			return nil, malformed("permission document", "two rules have the id %.64q", r.ID)
		}
		taken[r.ID] = true
		if err := r.write(&w); err != nil {
			return nil, malformed("permission document", "rule %.64q: %v", r.ID, err)
		}
	}
	data, err := w.Bytes()
	if err != nil {
		return nil, within("permission document", err)
	}
	return data, nil
}

func (r Rule) write(w *xmldoc.Writer) error {
	if first := r.ID[0] | 0x20; first < 'a' || first > 'z' || !xmldoc.IsName(r.ID) {
		return errors.New("the id must be an XML name that starts with a letter")
	}
	if slices.ContainsFunc(slices.Concat(r.Grant, r.Deny), sipmsg.URI.IsZero) {
		return errors.New("an empty grant or deny URI")
	}
	if err := r.check(); err != nil {
		return err
	}
	w.Open("cp:rule", "id", r.ID)
	w.Open("cp:conditions")
	for _, c := range [...]struct {
		field, element string
		Condition
	}{{"Sender", "cp:identity", r.Sender}, {"Recipient", "recipient", r.Recipient}, {"Target", "target", r.Target}} {
		if err := c.check(); err != nil {
			return fmt.Errorf("%s %w", c.field, err)
		}
		c.write(w, c.element)
	}
	w.Close()
	w.Open("cp:actions")
	for _, uri := range r.Grant {
		w.Leaf("trans-handling", "grant", "perm-uri", uri.String())
	}
	for _, uri := range r.Deny {
		w.Leaf("trans-handling", "deny", "perm-uri", uri.String())
	}
	w.Close()
	w.Leaf("cp:transformations", "")
	w.Close()
	return nil
}
