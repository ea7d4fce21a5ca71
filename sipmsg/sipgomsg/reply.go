package sipgomsg

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// NewResponse returns reply as a response to req. Unless reply names a To tag, all responses to one
// request get the same. An ACK has no response, so that is an error.
func NewResponse(req *sip.Request, reply sipmsg.Reply) (*sip.Response, error) {
	res, err := newResponse(req, reply)
	if err != nil {
		return nil, err
	}
	return res.Clone(), nil
}

// newResponse returns a response that shares headers with req, so nobody may edit it. sipgo's own
// builder copies them all and draws a random tag, which costs as much as a Guard's decision.
func newResponse(req *sip.Request, reply sipmsg.Reply) (*sip.Response, error) {
	if err := reply.Validate(); err != nil {
		return nil, err
	}
	if req.IsAck() {
		return nil, fmt.Errorf("sipgomsg: %w reply: an ACK is never answered", sipmsg.ErrMalformed)
	}
	res := sip.NewResponse(reply.Code, reply.Reason)
	echo(res, req, reply)
	for _, h := range reply.Headers {
		if err := add(&res.MessageData, h.Name, h.Value); err != nil {
			return nil, err
		}
	}
	res.SetBody(reply.Body)
	res.SetTransport(req.Transport())
	res.SetDestination(sipgowire.ResponseAddr(req))
	return res, nil
}

// echo adds the headers that come from the request (RFC 3261, Section 8.2.6).
func echo(res *sip.Response, req *sip.Request, reply sipmsg.Reply) {
	startsDialog := reply.Code > 100 && reply.Code < 300 && req.Method != sip.REGISTER
	topVia := true
	for _, h := range req.Headers() {
		if topVia && named(h, "Via") && req.Via() != nil {
			via := req.Via().Clone()
			sipgowire.NoteSource(via, req.MessageData.Source())
			res.AppendHeader(via)
			topVia = false
		} else if named(h, "Via") || startsDialog && named(h, "Record-Route") || reply.Code == 100 && named(h, "Timestamp") {
			res.AppendHeader(h)
		}
	}
	var fromTag, callID string
	if from := req.From(); from != nil {
		from = sipgowire.Mended(from)
		fromTag = from.Params.GetOr("tag", "")
		res.AppendHeader(from)
	}
	if req.CallID() != nil {
		callID = req.CallID().Value()
	}
	if req.To() != nil {
		to := *sipgowire.Mended(req.To())
		if !to.Params.Has("tag") && reply.Code != 100 {
			to.Params = append(slices.Clip(to.Params), sip.HeaderKV{K: "tag", V: cmp.Or(reply.ToTag, adapter.Tag(callID, fromTag))})
		}
		res.AppendHeader(&to)
	}
	if req.CallID() != nil {
		res.AppendHeader(req.CallID())
	}
	if req.CSeq() != nil {
		res.AppendHeader(req.CSeq())
	}
}

// Respond sends reply in the transaction of req. After a CANCEL it sends nothing, and the error
// matches [sip.ErrTransactionCanceled]. When it refuses an INVITE that came on a connection, it
// waits up to 5 s for the ACK, which sipgo would otherwise treat as a new request.
//
// sipgo sends at most 1,300 bytes by UDP. For a longer reply the error matches
// [sipmsg.ErrTooLarge], but the caller is not left waiting: a refusal goes out without its body
// and, if need be, its longest headers, and a 2xx becomes a 500.
func Respond(req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) error {
	code, err := send(req, reply, func(res *sip.Response) error { return sipgowire.Respond(tx, res) })
	if code >= 300 {
		sipgowire.AwaitAck(req, tx)
	}
	return err
}

// send returns the status code that left, if one did.
func send(req *sip.Request, reply sipmsg.Reply, respond func(*sip.Response) error) (code int, err error) {
	res, err := newResponse(req, reply)
	if err != nil {
		return 0, err
	}
	var tooLarge error
	if !sipgowire.Fits(res) {
		tooLarge = fmt.Errorf("sipgomsg: a %d of %d bytes is %w: UDP carries %d",
			reply.Code, sipgowire.Size(res), sipmsg.ErrTooLarge, sipgowire.MaxUDPBytes())
		if res.IsSuccess() {
			res, _ = newResponse(req, sipmsg.Reply{Code: 500, Reason: "Server Internal Error", ToTag: reply.ToTag})
		}
		if res.IsProvisional() || !sipgowire.Shrink(res) {
			return 0, tooLarge
		}
	}
	if err := respond(res); err != nil {
		return 0, fmt.Errorf("sipgomsg: sending %d: %w", res.StatusCode, err)
	}
	return res.StatusCode, tooLarge
}

// refuse sends a filter's reply, or a 500 if only sipgo objects to it: the caller still awaits one.
func refuse(reply sipmsg.Reply, respond func(sipmsg.Reply) error) error {
	err := respond(reply)
	if errors.Is(err, sipmsg.ErrMalformed) {
		return errors.Join(errors.New(err.Error()), respond(sipmsg.ErrorReply(nil)))
	}
	return err
}
