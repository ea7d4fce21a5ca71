package consent

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Request returns the MESSAGE that asks for permission (RFC 5360, Section 5.3.1). Its body holds
// text for a person to read, and then the document. An empty text stands for [Document.Text].
//
// The MESSAGE is usually too large for UDP.
func (d Document) Request(from, to sipmsg.URI, text string) (sipmsg.Outgoing, error) {
	return d.RequestWithNonce(from, to, text, rand.Text())
}

// RequestWithNonce is [Document.Request] with its randomness as an argument, so that the same
// arguments give the same bytes. The nonce, up to 70 letters and digits, becomes the From tag and
// the body's boundary. In service, use a new one for each request.
func (d Document) RequestWithNonce(from, to sipmsg.URI, text, nonce string) (sipmsg.Outgoing, error) {
	document, err := d.Marshal()
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	message, err := taggedRequest("MESSAGE", from, to, nonce)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	// MIME text ends its lines in CRLF.
	text = strings.NewReplacer("\r\n", "\r\n", "\n", "\r\n").Replace(cmp.Or(text, d.Text()))
	return withBoundedBody(message, nonce, newPart("text/plain;charset=UTF-8", []byte(text)), newPart(DocumentType, document))
}

// Text says in English what the document asks, with every grant and deny URI.
//
// Messaging apps fetch links to preview them. If a GET of your HTTPS URIs acts at once, write a
// text of your own whose links lead to a page with a button.
func (d Document) Text() string {
	name := func(uri sipmsg.URI) string { return "<" + uri.String() + ">" }
	var paragraphs []string
	for _, r := range d.Rules {
		paragraphs = append(paragraphs, fmt.Sprintf(
			"May we pass on to %s the calls and messages that %s sends to %s?\nTo agree, use %s\nTo refuse, now or later, use %s\n",
			r.Recipient.describe(name, "anyone", "anyone at ", " or "),
			r.Sender.describe(name, "anyone", "anyone at ", " or "),
			r.Target.describe(name, "any address", "any address at ", " or "),
			One(r.Grant...).describe(name, "", "", " or "),
			One(r.Deny...).describe(name, "", "", " or ")))
	}
	return strings.Join(paragraphs, "\n")
}

// request returns a request outside a dialog.
func request(method string, from, to sipmsg.URI) (sipmsg.Outgoing, error) {
	return taggedRequest(method, from, to, rand.Text())
}

func taggedRequest(method string, from, to sipmsg.URI, tag string) (sipmsg.Outgoing, error) {
	if from.IsZero() || to.IsZero() {
		return sipmsg.Outgoing{}, malformed(method, "it needs the URIs of both sender and receiver")
	}
	// A stranger's URI must not choose our headers, and a Request-URI may have none (RFC 3261, Section 19.1.1).
	uri := strings.TrimSuffix(to.String(), "?"+to.Headers())
	return sipmsg.Outgoing{Method: method, URI: uri, Headers: []sipmsg.Header{
		{Name: "From", Value: "<" + from.String() + ">;tag=" + tag},
		{Name: "To", Value: "<" + uri + ">"},
	}}, nil
}

func newPart(contentType string, body []byte, more ...sipmsg.Header) sipmsg.Part {
	return sipmsg.Part{Headers: append([]sipmsg.Header{{Name: "Content-Type", Value: contentType}}, more...), Body: body}
}

// withBody adds a body of these parts, which is multipart only if there are several.
func withBody(req sipmsg.Outgoing, parts ...sipmsg.Part) (sipmsg.Outgoing, error) {
	return withBoundedBody(req, rand.Text(), parts...)
}

func withBoundedBody(req sipmsg.Outgoing, boundary string, parts ...sipmsg.Part) (sipmsg.Outgoing, error) {
	if len(parts) == 0 {
		return req, nil
	}
	whole := parts[0]
	if len(parts) > 1 {
		contentType, body, err := sipmsg.MultipartWith(boundary, "mixed", parts...)
		if err != nil {
			return sipmsg.Outgoing{}, within("body", err)
		}
		whole = newPart(contentType, body)
	}
	for _, h := range whole.Headers {
		if err := h.Validate(); err != nil {
			return sipmsg.Outgoing{}, within("body", err)
		}
	}
	req.Headers, req.Body = append(req.Headers, whole.Headers...), whole.Body
	return req, nil
}
