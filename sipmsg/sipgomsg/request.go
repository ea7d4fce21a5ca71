package sipgomsg

import (
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// Wrap returns a view of req. Edits go into req.
//
// The transaction leads to the sender's TLS certificate. Pass nil for a request of your own.
// sipgo reads a received request from other goroutines, so edit only a clone of one. [Protect]
// sees to that for its filter.
func Wrap(req *sip.Request, tx sip.ServerTransaction) sipmsg.Request {
	return &request{req: req, tx: tx}
}

type request struct {
	req *sip.Request
	tx  sip.ServerTransaction

	// received is the transaction's own request, if req must be copied before the first edit.
	received *sip.Request
}

func (r *request) Method() string              { return string(r.req.Method) }
func (r *request) RequestURI() string          { return r.req.Recipient.String() }
func (r *request) Origin() sipmsg.Origin       { return origin(r.req, r.tx) }
func (r *request) Body() []byte                { return r.req.Body() }
func (r *request) Values(name string) []string { return values(&r.req.MessageData, name) }

func (r *request) AddHeader(name, value string) error {
	return add(&r.edit().MessageData, name, value)
}

func (r *request) PrependHeader(name, value string) error {
	return prepend(&r.edit().MessageData, name, value)
}

func (r *request) RemoveHeader(name string) {
	if slices.ContainsFunc(r.req.Headers(), func(h sip.Header) bool { return named(h, name) }) {
		remove(&r.edit().MessageData, name)
	}
}

func (r *request) SetRequestURI(uri string) error {
	parsed, err := parseURI(uri)
	if err == nil {
		r.edit().Recipient = parsed
	}
	return err
}

func (r *request) edit() *sip.Request {
	if r.req == r.received {
		r.req = sipgowire.Clone(r.req)
	}
	return r.req
}

// mend makes sipgo see the addresses that a filter sees. sipgo overlooks ";TAG=1" and "; tag=1" in To,
// so the filter would pass such a request as part of a dialog, and the handler take it for a new call.
func (r *request) mend() {
	if slices.ContainsFunc(r.req.Headers(), sipgowire.Mangled) {
		sipgowire.Mend(&r.edit().MessageData)
	}
}

func parseURI(text string) (sip.Uri, error) {
	if _, err := sipmsg.ParseURI(text); err != nil {
		return sip.Uri{}, err
	}
	var uri sip.Uri
	if err := sip.ParseUri(text, &uri); err != nil {
		return sip.Uri{}, fmt.Errorf("sipgomsg: %w URI %.64q: sipgo says %.64q", sipmsg.ErrMalformed, text, err)
	}
	return uri, nil
}
