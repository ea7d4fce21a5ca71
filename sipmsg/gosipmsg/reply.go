package gosipmsg

import (
	"cmp"
	"fmt"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/sipmsg"
)

// Server describes how a gosip.Server responds. R stands for sip.Request, and T for
// sip.ServerTransaction.
type Server[R, T, H any, C ~uint16] interface {
	RespondOnRequest(req R, code C, reason, body string, headers []H) (T, error)
}

// Respond sends reply in the transaction of req. It adds the To tag, which gosip does not. Unless
// reply names one, all responses to a request get the same. An ACK has no response, so that is an error.
func Respond[R Request[H, M], T any, H Header[H], M ~string, C ~uint16](srv Server[R, T, H, C], req R, reply sipmsg.Reply) error {
	if err := reply.Validate(); err != nil {
		return err
	}
	if req.Method() == "ACK" {
		return fmt.Errorf("gosipmsg: %w reply: an ACK is never answered", sipmsg.ErrMalformed)
	}
	headers := make([]H, len(reply.Headers))
	for i, h := range reply.Headers {
		var err error
		if headers[i], err = newHeader[H](h.Name, h.Value); err != nil {
			return err
		}
	}
	// gosip copies To from the request, so the request wears the tag for that moment.
	if tagged, ok := taggedTo(message[H]{req}, reply); ok {
		defer replaceTo(req, req.GetHeaders("To"))
		replaceTo(req, []H{tagged})
	}
	if _, err := srv.RespondOnRequest(req, C(reply.Code), reply.Reason, string(reply.Body), headers); err != nil {
		return fmt.Errorf("gosipmsg: sending %d: %w", reply.Code, err)
	}
	return nil
}

// taggedTo returns the To header for a reply, if that differs from the request's.
func taggedTo[H Header[H]](req message[H], reply sipmsg.Reply) (tagged H, ok bool) {
	to, err := sipmsg.To(req)
	if _, has := to.Params.Get("tag"); has || err != nil || reply.Code == 100 {
		return tagged, false
	}
	callID, _ := sipmsg.Single(req, "Call-ID")
	from, _ := sipmsg.From(req)
	fromTag, _ := from.Params.Get("tag")
	tagged, err = newHeader[H]("To", req.Values("To")[0]+";tag="+cmp.Or(reply.ToTag, adapter.Tag(callID, fromTag)))
	return tagged, err == nil
}

func replaceTo[H any](msg Message[H], lines []H) {
	// In one step if possible, because gosip's timer may be copying To into a 100.
	if msg, ok := msg.(interface{ ReplaceHeaders(string, []H) }); ok {
		msg.ReplaceHeaders("To", lines)
		return
	}
	msg.RemoveHeader("To")
	for _, h := range lines {
		msg.AppendHeader(h)
	}
}
