package xcap

import (
	"regexp"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/xmldoc"
)

var languageSyntax = regexp.MustCompile(`^([a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*)?$`)

// validateExtension checks an element of another namespace. Anything may stand there, but what has
// a schema must still obey it (RFC 4825, Section 8.2.5), or a client could not validate what we serve.
func validateExtension(e xmldoc.Element, path place) error {
	if e.Is(listsSpace, "resource-lists") {
		return validateElement(e, path)
	}
	isStatus := e.Is(statusSpace, "consent-status")
	for a := range e.Attrs() {
		if isStatus || !validReserved(a) {
			return notAllowed(e, a)
		}
	}
	position := 0
	for child := range e.Children() {
		position++
		if err := validateExtension(child, path.child(position)); err != nil {
			return err
		}
	}
	if isStatus {
		if state, err := consent.ParseState(e.Text()); err != nil || state.String() != e.Text() || position > 0 {
			return invalid(e, "it must hold the name of a state and nothing else")
		}
	}
	return nil
}

// validReserved checks an attribute if XML or XML Schema defines it.
func validReserved(a xmldoc.Attr) bool {
	switch (qname{a.Space, a.Name}) {
	case qname{xmldoc.XMLNamespace, "lang"}:
		return languageSyntax.MatchString(a.Value)
	case qname{xmldoc.XMLNamespace, "space"}:
		return a.Value == "default" || a.Value == "preserve"
	}
	return a.Space != schemaSpace || a.Name == "schemaLocation" || a.Name == "noNamespaceSchemaLocation"
}

func notAllowed(e xmldoc.Element, a xmldoc.Attr) error {
	return invalid(e, "%.64s=%.64q is not allowed", a.Name, a.Value)
}
