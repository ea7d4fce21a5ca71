package consent

import (
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Parser reads documents within limits. Past one, the error wraps [ErrTooLarge]. The zero value
// has the default limits, and is what the functions of the same names use.
type Parser struct {
	MaxBytes int           // of an XML document; default 4 MiB
	MaxDepth int           // of elements inside one another; default 32
	Message  sipmsg.Parser // the limits of a multipart body
}

// parse reads the XML document that has this root element.
func parse[T any](p Parser, data []byte, space, name string, read func(xmldoc.Element) (T, error)) (T, error) {
	var none T
	root, err := xmldoc.Parse(data, xmldoc.Limits{MaxBytes: p.MaxBytes, MaxDepth: p.MaxDepth})
	if err != nil {
		return none, within(name, err)
	}
	if !root.Is(space, name) {
		return none, within(name, root.Malformed("the root must be <%s> in the namespace %s", name, space))
	}
	value, err := read(root)
	if err != nil {
		return none, within(name, err)
	}
	return value, nil
}

// find reads the first part of a message's body that has this media type.
func find[T any](p Parser, m sipmsg.Message, mediaType string, read func([]byte) (T, error)) (value T, found bool, err error) {
	part, found, err := p.Message.FindPart(m, mediaType)
	if err != nil {
		return value, false, within("body", err)
	}
	if !found {
		return value, false, nil
	}
	value, err = read(part.Body)
	return value, err == nil, err
}

// uriAttr reads a required attribute that holds a URI. XML Schema ignores space around one.
func uriAttr(e xmldoc.Element, name string) (sipmsg.URI, error) {
	text, ok := e.Attr(name)
	if !ok {
		return sipmsg.URI{}, e.Malformed("no %s attribute", name)
	}
	uri, err := sipmsg.ParseURI(xmldoc.Trim(text))
	if err != nil {
		return sipmsg.URI{}, e.Malformed("%s: %w", name, err)
	}
	return uri, nil
}
