// Package xmldoc is the one place where sipguard reads and writes XML. It does both with
// github.com/beevik/etree, and adds what that lacks.
//
// [Parse] takes a stranger's bytes in any marked encoding, checks that they are
// well-formed XML 1.0 with namespaces, and returns the root [Element]. Names are
// matched by namespace, never by prefix. A DOCTYPE is malformed, so there are no
// entities to expand and nothing to fetch. A [Writer] makes UTF-8.
//
// One pass over the markup comes before etree. It counts the elements, since a tree costs fifty
// times what an empty element does in the text. It notes their offsets, since XCAP edits a
// document and keeps every other byte. And it refuses what encoding/xml, below etree, would let
// through, since XCAP serves that document to clients that are stricter.
package xmldoc
