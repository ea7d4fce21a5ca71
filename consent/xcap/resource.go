package xcap

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	maxNameBytes     = 255  // of a document or a list
	maxSelectorBytes = 8192 // with its query

	capsType = "application/xcap-caps+xml"

	// capsDocument says what the server supports (RFC 4825, Section 12).
	capsDocument = `<?xml version="1.0" encoding="UTF-8"?>
<xcap-caps xmlns="` + capsSpace + `">
  <auids>
    <auid>xcap-caps</auid>
    <auid>resource-lists</auid>
  </auids>
  <extensions/>
  <namespaces>
    <namespace>` + capsSpace + `</namespace>
    <namespace>` + errorSpace + `</namespace>
    <namespace>` + listsSpace + `</namespace>
  </namespaces>
</xcap-caps>
`
)

// A resource is what a request's URI names (RFC 4825, Section 6).
type resource struct {
	caps  bool // the capabilities, which have no owner
	owner sipmsg.Identity
	name  string
	selector
}

// locate reads the URI of a request from this user, who may see only their own documents.
func (s *Server) locate(r *http.Request, user sipmsg.Identity) (resource, error) {
	path, ok := strings.CutPrefix(r.URL.EscapedPath(), s.config.Root+"/")
	if len(path)+len(r.URL.RawQuery) > maxSelectorBytes {
		return resource{}, refuse(http.StatusRequestURITooLong, "the URI is longer than %d bytes", maxSelectorBytes)
	}
	segments := strings.Split(path, "/")
	for i, segment := range segments {
		segments[i], _ = url.PathUnescape(segment) // EscapedPath is always valid
	}
	var node []string
	if i := slices.Index(segments, "~~"); i >= 0 {
		segments, node = segments[:i], segments[i:]
	}
	var res resource
	var err error
	space := listsSpace
	switch {
	case ok && slices.Equal(segments, []string{"xcap-caps", "global", "index"}):
		res.caps, space = true, capsSpace
	case ok && len(segments) >= 4 && segments[0] == "resource-lists" && segments[1] == "users":
		res, err = inHome(r.Method, user, segments[2], segments[3:])
	default:
		err = notFound()
	}
	if err == nil && node != nil {
		res.selector, err = parseSelector(strings.Join(node[1:], "/"), r.URL.RawQuery, space)
	}
	return res, err
}

func inHome(method string, user sipmsg.Identity, xui string, path []string) (resource, error) {
	owner, err := sipmsg.ParseIdentity(xui)
	name := path[0]
	switch {
	case err != nil:
		return resource{}, notFound()
	case owner != user: // the same whether or not there is such a user or document
		return resource{}, refuse(http.StatusForbidden, "only its owner may touch a list")
	case len(path) > 1 && method == http.MethodPut:
		return resource{}, noParent()
	case len(path) > 1, name == "", len(name) > maxNameBytes, !utf8.ValidString(name), strings.ContainsFunc(name, unicode.IsControl):
		return resource{}, notFound()
	}
	return resource{owner: user, name: name}, nil
}

// bodyType returns the media type that a PUT must have.
func (res resource) bodyType() string {
	switch {
	case res.attr != qname{}:
		return attributeType
	case len(res.steps) > 0:
		return elementType
	}
	return consent.ListsType
}

// etag is one for the whole document (RFC 4825, Section 8.5), and empty if there is none.
func (t tree) etag() string {
	if t.text == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(t.text))
	return `"` + hex.EncodeToString(sum[:16]) + `"`
}

// precondition returns the status that If-Match and If-None-Match call for, or 0.
func precondition(r *http.Request, etag string) int {
	lists := func(header string, tags ...string) bool {
		return etag != "" && slices.ContainsFunc(sipmsg.Split(strings.Join(r.Header.Values(header), ","), ','),
			func(tag string) bool { return tag == "*" || slices.Contains(tags, tag) })
	}
	switch {
	case len(r.Header.Values("If-Match")) > 0 && !lists("If-Match", etag):
		return http.StatusPreconditionFailed
	case !lists("If-None-Match", etag, "W/"+etag):
		return 0
	case r.Method == http.MethodGet || r.Method == http.MethodHead:
		return http.StatusNotModified
	}
	return http.StatusPreconditionFailed
}
