package consent

import (
	"net/url"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	statusSpace = "urn:ietf:params:xml:ns:consent-status"
	copySpace   = "urn:ietf:params:xml:ns:copycontrol"
)

// An Entry is one member of a list.
type Entry struct {
	URI         sipmsg.URI
	DisplayName string

	// State is the <consent-status> of RFC 5362, or empty if there is none.
	State State

	// The attributes of RFC 5364, for a list inside a request.
	Role      Role
	Anonymize bool // the other recipients learn that there is someone, but not who
	Count     int  // how many unnamed recipients the entry stands for, or 0
}

// A Role says, as in e-mail, whether the other recipients of a request learn of this one.
// The zero value counts as BCC.
type Role string

// The values of the copyControl attribute.
const (
	To  Role = "to"
	CC  Role = "cc"
	BCC Role = "bcc"
)

func (r Role) valid() bool { return r == "" || r == To || r == CC || r == BCC }

// entryURI also takes a URI that is percent-encoded whole, as XCAP clients write it who use the
// same text in a selector.
func entryURI(e xmldoc.Element) (sipmsg.URI, error) {
	if text, _ := e.Attr("uri"); !strings.Contains(text, ":") {
		text, _ = url.PathUnescape(xmldoc.Trim(text))
		if uri, err := sipmsg.ParseURI(text); err == nil {
			return uri, nil
		}
	}
	return uriAttr(e, "uri")
}

func readEntry(e xmldoc.Element) (Entry, error) {
	uri, err := entryURI(e)
	if err != nil {
		return Entry{}, err
	}
	entry := Entry{URI: uri, DisplayName: displayName(e)}
	if status, ok := e.Child(statusSpace, "consent-status"); ok {
		if e.Count(statusSpace, "consent-status") > 1 {
			return Entry{}, status.Malformed("an entry may have only one")
		}
		if entry.State, err = ParseState(status.Text()); err != nil {
			return Entry{}, status.Malformed("%.64q is no state", status.Text())
		}
	}
	for a := range e.Attrs() {
		if a.Space == copySpace && !entry.readCopyControl(a.Name, xmldoc.Trim(a.Value)) {
			return Entry{}, e.Malformed("%s cannot be %.64q", a.Name, a.Value)
		}
	}
	return entry, nil
}

func (e *Entry) readCopyControl(name, value string) (ok bool) {
	switch name {
	case "copyControl":
		e.Role = Role(value)
		return e.Role.valid()
	case "anonymize":
		e.Anonymize = value == "true" || value == "1"
		return e.Anonymize || value == "false" || value == "0"
	case "count":
		n, err := strconv.ParseInt(value, 10, 32)
		e.Count = int(n)
		return err == nil && n >= 0
	}
	return true
}

func displayName(e xmldoc.Element) string {
	name, _ := e.Child(listsSpace, "display-name")
	return name.Text()
}

func (e Entry) write(w *xmldoc.Writer) error {
	if e.URI.IsZero() || !e.Role.valid() || e.Count < 0 {
		return malformed("list entry", "URI %.64q, role %.64q, count %d", e.URI, e.Role, e.Count)
	}
	attrs := []string{"uri", e.URI.String(), "cp:copyControl", string(e.Role)}
	if e.Anonymize {
		attrs = append(attrs, "cp:anonymize", "true")
	}
	if e.Count > 0 {
		attrs = append(attrs, "cp:count", strconv.Itoa(e.Count))
	}
	w.Open("entry", attrs...)
	writeDisplayName(w, e.DisplayName)
	if e.State != "" {
		state, err := ParseState(string(e.State))
		if err != nil {
			return err
		}
		w.Leaf("cs:consent-status", string(state))
	}
	w.Close()
	return nil
}

func writeDisplayName(w *xmldoc.Writer, name string) {
	if name != "" {
		w.Leaf("display-name", name)
	}
}
