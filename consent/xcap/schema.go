package xcap

import (
	"fmt"
	"net/url"

	"github.com/sipguard/sipguard/internal/xmldoc"
)

const (
	listsSpace  = "urn:ietf:params:xml:ns:resource-lists"
	capsSpace   = "urn:ietf:params:xml:ns:xcap-caps"
	errorSpace  = "urn:ietf:params:xml:ns:xcap-error"
	statusSpace = "urn:ietf:params:xml:ns:consent-status"
	schemaSpace = "http://www.w3.org/2001/XMLSchema-instance"
)

// A place is an element's position among its siblings, after those of its ancestors below the root.
type place []int

func (p place) child(position int) place { return append(p, position) }

// String returns the place as a node selector, with escapes.
func (p place) String() string {
	text := "resource-lists"
	for _, position := range p {
		text += fmt.Sprintf("/*%%5B%d%%5D", position)
	}
	return text
}

// validate holds a document to the schema of RFC 4826, Section 3.2, and to the constraints of its
// Section 3.4.5.
func validate(root xmldoc.Element) error {
	if !root.Is(listsSpace, "resource-lists") {
		return invalid(root, "the root must be <resource-lists> in the namespace %s", listsSpace)
	}
	return validateElement(root, nil)
}

func invalid(e xmldoc.Element, format string, args ...any) error {
	return conflict("schema-validation-error", "%v", e.Malformed(format, args...))
}

// keyAttr names the one attribute of a member of a list, which is unique among its like.
func keyAttr(element string) string {
	switch element {
	case "list":
		return "name"
	case "entry":
		return "uri"
	case "entry-ref":
		return "ref"
	case "external":
		return "anchor"
	}
	return ""
}

func isExtension(space string) bool { return space != "" && space != listsSpace }

// The groups in which an element's children come, in this order.
const (
	misplaced = iota
	nameGroup
	memberGroup
	extensionGroup
)

func groupOf(parent, child xmldoc.Element) int {
	switch {
	case parent.Name() == "resource-lists" && child.Is(listsSpace, "list"):
		return memberGroup
	case keyAttr(parent.Name()) == "":
		return misplaced
	case child.Is(listsSpace, "display-name"):
		return nameGroup
	case isExtension(child.Space()):
		return extensionGroup
	case parent.Name() == "list" && child.Space() == listsSpace && keyAttr(child.Name()) != "":
		return memberGroup
	}
	return misplaced
}

// validateElement checks an element of the lists' namespace.
func validateElement(e xmldoc.Element, path place) error {
	if err := validateAttrs(e); err != nil {
		return err
	}
	if e.Name() != "display-name" && xmldoc.Trim(e.Text()) != "" {
		return invalid(e, "it may hold no text")
	}
	previous, position := misplaced, 0
	seen := make(map[[2]string]bool)
	for child := range e.Children() {
		group := groupOf(e, child)
		if group == misplaced || group < previous || group == nameGroup && previous == nameGroup {
			return invalid(child, "it does not belong at this place in <%s>", e.Name())
		}
		previous, position = group, position+1
		if value, ok := child.Attr(keyAttr(child.Name())); ok && group == memberGroup {
			key := [2]string{child.Name(), value}
			if seen[key] {
				return notUnique(path.child(position).String()+"/@"+keyAttr(child.Name()), "another <%s> here has %.64q", child.Name(), value)
			}
			seen[key] = true
		}
		check := validateElement
		if group == extensionGroup {
			check = validateExtension
		}
		if err := check(child, path.child(position)); err != nil {
			return err
		}
	}
	return nil
}

func validateAttrs(e xmldoc.Element) error {
	key := keyAttr(e.Name())
	for a := range e.Attrs() {
		var ok bool
		switch {
		case a.Space == schemaSpace:
			ok = true
		case a.Space == xmldoc.XMLNamespace && a.Name == "lang":
			ok = e.Name() != "resource-lists"
		default:
			ok = key != "" && (isExtension(a.Space) || a.Space == "" && a.Name == key)
		}
		if !ok || !validReserved(a) {
			return notAllowed(e, a)
		}
	}
	value, ok := e.Attr(key)
	if !ok && (key == "uri" || key == "ref") {
		return invalid(e, "no %s attribute", key)
	}
	return validateReference(key, xmldoc.Trim(value))
}

func validateReference(key, value string) error {
	if key != "ref" && key != "anchor" {
		return nil
	}
	switch u, err := url.Parse(value); {
	case key == "ref" && (err != nil || u.Scheme != "" || u.Path == "" || value[0] == '/'):
		return constraint("the ref %.64q is not a relative path", value)
	case key == "anchor" && (err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https"):
		return constraint("the anchor %.64q is not an absolute HTTP URI", value)
	}
	return nil
}
