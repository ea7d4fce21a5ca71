package gosipmsg

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Repeat sends a refused request again with more headers, such as the answer to a challenge. It
// returns the request that it sent, from which to make the ACK of a 2xx, and the final response.
// If ctx ends first, an INVITE is cancelled. parse must call gosip's parser.ParseMessage.
func Repeat[R Request[H, M], P any, T ClientTransaction[S], S Response[H, C], H Header[H], M ~string, C ~uint16](
	ctx context.Context, srv Client[R, T], parse func(wire []byte) (P, error), req R, headers ...sipmsg.Header,
) (sent R, res S, err error) {
	raw, err := renewed(wrap(req), headers)
	if err != nil {
		return sent, res, err
	}
	sent, res, err = exchange[R, T, S](ctx, srv, raw, func(wire []byte) (R, error) { return parseLike(parse, wire, req) })
	if err != nil {
		err = fmt.Errorf("gosipmsg: repeating %s to %.64q: %w", raw.Method(), raw.RequestURI(), err)
	}
	return sent, res, err
}

// Renew returns the request to send after req has had its final response (RFC 3261, Section
// 8.1.3.5). It keeps the Call-ID, From, To and destination, and has the next CSeq and a new branch.
// The headers take the place of any with their names. req is unchanged, since gosip's transaction
// may still be reading it. parse must call gosip's parser.ParseMessage.
func Renew[R Request[H, M], P any, H Header[H], M ~string](parse func(wire []byte) (P, error), req R, headers ...sipmsg.Header) (R, error) {
	raw, err := renewed(wrap(req), headers)
	if err != nil {
		var none R
		return none, err
	}
	return parseLike(parse, raw.AppendTo(nil), req)
}

func renewed[H Header[H]](req *request[H], headers []sipmsg.Header) (*sipmsg.RawRequest, error) {
	parts := sipmsg.Outgoing{Method: req.method, URI: req.RequestURI(), Body: req.Body()}
	for _, h := range req.msg.Headers() {
		if !sipmsg.SameName(h.Name(), "Content-Length") {
			parts.Headers = append(parts.Headers, sipmsg.Header{Name: h.Name(), Value: h.Value()})
		}
	}
	raw, err := sipmsg.NewRequest(parts, sipmsg.Origin{})
	if err != nil {
		return nil, err
	}
	for _, h := range headers {
		if sipmsg.SameName(h.Name, "Via") || sipmsg.SameName(h.Name, "CSeq") {
			return nil, errors.New("gosipmsg: a repeated request gets its own Via and CSeq")
		}
		raw.RemoveHeader(h.Name)
	}
	for _, h := range headers {
		if err := raw.AddHeader(h.Name, h.Value); err != nil {
			return nil, err
		}
	}
	return raw, advance(raw)
}

// advance gives a request the next CSeq and a new branch.
func advance(req sipmsg.Request) error {
	cseq, _ := sipmsg.Single(req, "CSeq")
	digits, _, _ := strings.Cut(cseq, " ")
	number, err := strconv.ParseUint(digits, 10, 31)
	if err != nil {
		return errors.New("gosipmsg: the request has no CSeq, so it was never sent")
	}
	req.RemoveHeader("CSeq")
	return errors.Join(req.AddHeader("CSeq", strconv.FormatUint(number+1, 10)+" "+req.Method()), rebranch(req))
}

func rebranch(req sipmsg.Request) error {
	vias := sipmsg.Items(req, "Via")
	if len(vias) == 0 {
		return errors.New("gosipmsg: the request has no Via, so it was never sent")
	}
	sentBy, params, err := sipmsg.CutParams(vias[0])
	if err == nil {
		params, err = params.With("branch", newBranch())
	}
	if err != nil {
		return err
	}
	vias[0] = sentBy + params.String()
	req.RemoveHeader("Via")
	return req.PrependHeader("Via", strings.Join(vias, ", "))
}

func newBranch() string { return "z9hG4bK" + rand.Text() }

// parseLike returns a request that goes where old went, which its headers need not say.
func parseLike[R Message[H], P, H any](parse func([]byte) (P, error), wire []byte, old R) (R, error) {
	req, err := parseRequest[R](parse, wire)
	type routed interface {
		Destination() string
		SetDestination(string)
		SetTransport(string)
	}
	if before, ok := any(old).(routed); ok && err == nil {
		after := any(req).(routed)
		after.SetDestination(before.Destination())
		if !strings.EqualFold(old.Transport(), string(sipmsg.UDP)) { // else gosip chooses by the new size
			after.SetTransport(old.Transport())
		}
	}
	return req, err
}

func parseRequest[R, P any](parse func([]byte) (P, error), wire []byte) (none R, err error) {
	msg, err := parse(wire)
	if err != nil {
		return none, err
	}
	req, ok := any(msg).(R)
	if !ok {
		return none, fmt.Errorf("gosipmsg: the parse function returned %T, which is no request", msg)
	}
	return req, nil
}
