// Package xmldoc is the one place where sipguard reads and writes XML.
//
// [Parse] takes a stranger's bytes in any marked encoding, checks that they are
// well-formed XML 1.0 with namespaces, and returns the root [Element]. Names are
// matched by namespace, never by prefix. A DOCTYPE is malformed, so there are no
// entities to expand and nothing to fetch. A [Writer] makes UTF-8.
//
// The scanner is our own for two reasons. It keeps a few offsets for each element
// and attribute instead of objects, so a document of a million tiny parts costs
// tens of megabytes, not hundreds. And XCAP serves a stored document byte for
// byte, so it needs each element's place in the text and a check as strict as
// that of the client who will read it. The tests hold it equal to encoding/xml.
package xmldoc
