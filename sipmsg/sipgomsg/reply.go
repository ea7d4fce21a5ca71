package sipgomsg

import (
	"cmp"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// NewResponse returns reply as a response to req. Unless reply names a To tag, all responses to one
// request get the same. An ACK has no response, so that is an error.
func NewResponse(req *sip.Request, reply sipmsg.Reply) (*sip.Response, error) {
	if err := reply.Validate(); err != nil {
		return nil, err
	}
	if req.IsAck() {
		return nil, fmt.Errorf("sipgomsg: %w reply: an ACK is never answered", sipmsg.ErrMalformed)
	}
	res := sip.NewResponseFromRequest(req, reply.Code, reply.Reason, reply.Body)
	if to := req.To(); to != nil && !to.Params.Has("tag") && reply.Code != 100 {
		res.To().Params.Add("tag", cmp.Or(reply.ToTag, defaultTag(req)))
	}
	sipgowire.NoteSource(res.Via(), req.MessageData.Source())
	for _, h := range reply.Headers {
		if err := add(&res.MessageData, h.Name, h.Value); err != nil {
			return nil, err
		}
	}
	return res, nil
}

func defaultTag(req *sip.Request) string {
	var callID, fromTag string
	if h := req.CallID(); h != nil {
		callID = h.Value()
	}
	if h := req.From(); h != nil {
		fromTag = h.Params.GetOr("tag", "")
	}
	return adapter.Tag(callID, fromTag)
}

// Respond sends reply in the transaction of req. After a CANCEL it sends nothing, and the error
// matches [sip.ErrTransactionCanceled]. When it refuses an INVITE that came on a connection, it
// waits up to 5 s for the ACK, which sipgo would otherwise treat as a new request.
//
// sipgo sends at most 1,300 bytes by UDP. For a longer reply the error matches
// [sipmsg.ErrTooLarge], but the caller is not left waiting: a refusal goes out without its body
// and, if need be, its longest headers, and a 2xx becomes a 500.
func Respond(req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) error {
	res, err := NewResponse(req, reply)
	if err != nil {
		return err
	}
	var tooLarge error
	if !sipgowire.Fits(res) {
		tooLarge = fmt.Errorf("sipgomsg: a %d of %d bytes is %w: UDP carries %d",
			reply.Code, sipgowire.Size(res), sipmsg.ErrTooLarge, sipgowire.MaxUDPBytes())
		if res.IsSuccess() {
			res, _ = NewResponse(req, sipmsg.Reply{Code: 500, Reason: "Server Internal Error", ToTag: reply.ToTag})
		}
		if res.IsProvisional() || !sipgowire.Shrink(res) {
			return tooLarge
		}
	}
	if err := sipgowire.Respond(tx, res); err != nil {
		return fmt.Errorf("sipgomsg: sending %d: %w", res.StatusCode, err)
	}
	if res.StatusCode >= 300 {
		sipgowire.AwaitAck(req, tx)
	}
	return tooLarge
}
