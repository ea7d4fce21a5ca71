package sipmsg

import "context"

// Outgoing is a request to send, as plain data. The [Sender] adds Via and Content-Length, and
// From, To, Call-ID, CSeq, Max-Forwards and Contact unless Headers has them.
type Outgoing struct {
	Method  string
	URI     string
	Headers []Header
	Body    []byte
}

// Validate refuses a request that could not be written as it is meant.
func (o Outgoing) Validate() error {
	if err := checkRequestLine(o.Method, o.URI); err != nil {
		return err
	}
	return checkContent(o.Headers, o.Body, "Via", "Content-Length")
}

// A Sender sends requests for a defence that has no SIP stack of its own. The adapters have one.
type Sender interface {
	// Send returns the final response, whatever its code. An error means that none came.
	Send(ctx context.Context, req Outgoing) (Response, error)
}

// SenderFunc makes a [Sender] of a function.
type SenderFunc func(ctx context.Context, req Outgoing) (Response, error)

// Send calls f.
func (f SenderFunc) Send(ctx context.Context, req Outgoing) (Response, error) {
	return f(ctx, req)
}
