package owner

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/xmldoc"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	listsSpace = "urn:ietf:params:xml:ns:resource-lists"

	// maxTries bounds how often an edit starts over because another client's came first.
	maxTries = 20
)

// attribute writes an XML attribute, which a selector's predicate repeats (RFC 4825, Section 6.3).
func attribute(name, value string) string {
	return name + `="` + strings.NewReplacer("&", "&amp;", "<", "&lt;", `"`, "&quot;").Replace(value) + `"`
}

// quoted returns a fetched attribute's value in quotes. Servers differ in whether they send those.
func quoted(value string) string {
	if strings.HasPrefix(value, `"`) || strings.HasPrefix(value, "'") {
		return strings.TrimSpace(value)
	}
	return `"` + strings.ReplaceAll(value, `"`, "&quot;") + `"`
}

// node returns what follows the document's URL to name a list, or something in it.
func node(list string, steps ...string) string {
	path := "/~~/resource-lists/" + url.PathEscape("list[@"+attribute("name", list)+"]")
	for _, step := range steps {
		path += "/" + url.PathEscape(step)
	}
	return path
}

type reply struct {
	status            int
	etag              string
	body              []byte
	condition, phrase string // of a 409 (RFC 4825, Section 11)
}

func (r reply) err() error {
	switch {
	case r.status/100 == 2:
		return nil
	case r.status == http.StatusConflict:
		return fmt.Errorf("%w: %.64q: %.200q", consent.ErrRefused, r.condition, r.phrase)
	}
	return fmt.Errorf("the server answered %d %s", r.status, http.StatusText(r.status))
}

func (c *Client) do(ctx context.Context, method, node, body string, headers http.Header) (reply, error) {
	req, err := http.NewRequestWithContext(ctx, method, c.document+node, strings.NewReader(body))
	if err != nil {
		return reply{}, err
	}
	if headers != nil {
		req.Header = headers.Clone()
	}
	if body != "" && node != "" {
		req.Header.Set("Content-Type", "application/xcap-el+xml")
	} else if body != "" {
		req.Header.Set("Content-Type", consent.ListsType)
	}
	if c.credentials.Username != "" {
		req.SetBasicAuth(c.credentials.Username, c.credentials.Password)
	}
	res, err := c.http.Do(req)
	if err != nil {
		return reply{}, err
	}
	r := reply{status: res.StatusCode, etag: res.Header.Get("ETag")}
	r.body, err = io.ReadAll(io.LimitReader(res.Body, xmldoc.DefaultMaxBytes+1))
	if err := errors.Join(err, res.Body.Close()); err != nil {
		return reply{}, err
	}
	if len(r.body) > xmldoc.DefaultMaxBytes {
		return reply{}, fmt.Errorf("the response is %w: more than %d bytes", sipmsg.ErrTooLarge, xmldoc.DefaultMaxBytes)
	}
	if r.status == http.StatusConflict {
		r.condition, r.phrase = readConflict(r.body)
	}
	return r, nil
}

func readConflict(report []byte) (condition, phrase string) {
	if root, err := xmldoc.Parse(report, xmldoc.Limits{}); err == nil {
		for e := range root.Children() {
			phrase, _ := e.Attr("phrase")
			return e.Name(), phrase
		}
	}
	return "", ""
}

// read returns a list, or nil, and the precondition that the document is still as it was read.
func (c *Client) read(ctx context.Context, name string) (list *consent.List, unchanged http.Header, err error) {
	res, err := c.do(ctx, http.MethodGet, "", "", http.Header{"Cache-Control": {"no-cache"}})
	if err == nil && res.status == http.StatusNotFound {
		return nil, http.Header{"If-None-Match": {"*"}}, nil
	}
	if err := cmp.Or(err, res.err()); err != nil {
		return nil, nil, err
	}
	doc, err := consent.ParseResourceLists(res.body)
	if err != nil {
		return nil, nil, err
	}
	for i, l := range doc.Lists {
		if l.Name == name {
			list = &doc.Lists[i]
		}
	}
	return list, http.Header{"If-Match": {res.etag}}, nil
}

// edit reads a list and has it changed, and starts over if the document has changed in between.
func (c *Client) edit(ctx context.Context, name string, change func(list *consent.List, unchanged http.Header) (reply, error)) error {
	for try := 1; ; try++ {
		list, unchanged, err := c.read(ctx, name)
		if err != nil {
			return err
		}
		// A position that has gone may be reported before the precondition is tested.
		res, err := change(list, unchanged)
		if err != nil || try == maxTries || res.status != http.StatusPreconditionFailed && res.status != http.StatusNotFound {
			return cmp.Or(err, res.err())
		}
	}
}
