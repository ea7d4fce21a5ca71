package consent

import (
	"slices"

	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

// ListsType is the media type of [ResourceLists].
const ListsType = "application/resource-lists+xml"

const listsSpace = "urn:ietf:params:xml:ns:resource-lists"

// ResourceLists is a document of lists (RFC 4826, Section 3): what an owner edits by XCAP, what a
// NOTIFY reports states in, and what a request names its recipients in.
type ResourceLists struct {
	Lists []List
}

// A List holds entries and other lists.
type List struct {
	Name        string
	DisplayName string
	Entries     []Entry
	Lists       []List

	// EntryRefs and Externals are the URIs of entries and of lists that are kept elsewhere.
	// Nothing here follows them.
	EntryRefs, Externals []string
}

// Entries returns the entries of all lists at any depth, a list's own before those inside it.
func (r ResourceLists) Entries() []Entry {
	var entries []Entry
	walk(r.Lists, func(l List) { entries = append(entries, l.Entries...) })
	return entries
}

func walk(lists []List, visit func(List)) {
	for _, l := range lists {
		visit(l)
		walk(l.Lists, visit)
	}
}

// ParseResourceLists reads a document of lists, and skips the extensions that it does not know.
func ParseResourceLists(data []byte) (ResourceLists, error) { return Parser{}.ParseResourceLists(data) }

// FindResourceLists reads the first document of lists in a message's body, such as a NOTIFY's.
func FindResourceLists(m sipmsg.Message) (lists ResourceLists, found bool, err error) {
	return Parser{}.FindResourceLists(m)
}

// ParseResourceLists is the function [ParseResourceLists] with p's limits.
func (p Parser) ParseResourceLists(data []byte) (ResourceLists, error) {
	return parse(p, data, listsSpace, "resource-lists", func(root xmldoc.Element) (ResourceLists, error) {
		lists, err := readAll(root, "list", readList)
		return ResourceLists{Lists: lists}, err
	})
}

// FindResourceLists is the function [FindResourceLists] with p's limits.
func (p Parser) FindResourceLists(m sipmsg.Message) (lists ResourceLists, found bool, err error) {
	return find(p, m, ListsType, p.ParseResourceLists)
}

// readAll reads the children of one name. It counts first, as growing would cost several times
// the memory.
func readAll[T any](parent xmldoc.Element, name string, read func(xmldoc.Element) (T, error)) ([]T, error) {
	values := slices.Grow([]T(nil), parent.Count(listsSpace, name))
	for e := range parent.Named(listsSpace, name) {
		value, err := read(e)
		if err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func readList(e xmldoc.Element) (List, error) {
	l := List{DisplayName: displayName(e)}
	l.Name, _ = e.Attr("name")
	var err error
	if l.Entries, err = readAll(e, "entry", readEntry); err != nil {
		return List{}, err
	}
	if l.Lists, err = readAll(e, "list", readList); err != nil {
		return List{}, err
	}
	if l.EntryRefs, err = readAll(e, "entry-ref", readReference("ref")); err != nil {
		return List{}, err
	}
	if l.Externals, err = readAll(e, "external", readReference("anchor")); err != nil {
		return List{}, err
	}
	return l, nil
}

func readReference(attr string) func(xmldoc.Element) (string, error) {
	return func(e xmldoc.Element) (string, error) {
		uri, _ := e.Attr(attr)
		if uri = xmldoc.Trim(uri); uri == "" {
			return "", e.Malformed("no %s attribute", attr)
		}
		return uri, nil
	}
}

// Marshal writes the document.
func (r ResourceLists) Marshal() ([]byte, error) {
	// Only the namespaces in use are declared, which helps a NOTIFY fit in a datagram.
	var statusUsed, copyUsed string
	for _, e := range r.Entries() {
		if e.State != "" {
			statusUsed = statusSpace
		}
		if e.Role != "" || e.Anonymize || e.Count != 0 {
			copyUsed = copySpace
		}
	}
	var w xmldoc.Writer
	w.Open("resource-lists", "xmlns", listsSpace, "xmlns:cs", statusUsed, "xmlns:cp", copyUsed)
	if err := writeLists(&w, r.Lists); err != nil {
		return nil, err
	}
	data, err := w.Bytes()
	if err != nil {
		return nil, within("resource lists", err)
	}
	return data, nil
}

func writeLists(w *xmldoc.Writer, lists []List) error {
	for _, l := range lists {
		if slices.Contains(l.EntryRefs, "") || slices.Contains(l.Externals, "") {
			return malformed("resource lists", "list %.64q has an empty reference", l.Name)
		}
		w.Open("list", "name", l.Name)
		writeDisplayName(w, l.DisplayName)
		for _, e := range l.Entries {
			if err := e.write(w); err != nil {
				return err
			}
		}
		if err := writeLists(w, l.Lists); err != nil {
			return err
		}
		for _, ref := range l.EntryRefs {
			w.Leaf("entry-ref", "", "ref", ref)
		}
		for _, anchor := range l.Externals {
			w.Leaf("external", "", "anchor", anchor)
		}
		w.Close()
	}
	return nil
}
