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
// reply names one, all responses to a request get the same. Its From is the one that the caller sent,
// whatever a filter has made of it. An ACK has no response, so that is an error.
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
	// gosip copies From and To from the request, so the request wears the response's for that moment.
	if sent, ok := noteOf[fromNote[H]](req); ok {
		defer replaceLines(req, "From", req.GetHeaders("From"))
		replaceLines(req, "From", sent.lines)
	}
	if tagged, ok := taggedTo(message[H]{req}, reply); ok {
		defer replaceLines(req, "To", req.GetHeaders("To"))
		replaceLines(req, "To", []H{tagged})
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

func replaceLines[H any](msg Message[H], name string, lines []H) {
	// In one step if possible, because gosip's timer may be copying the header into a 100.
	if replacer, ok := msg.(interface{ ReplaceHeaders(string, []H) }); ok && len(msg.GetHeaders(name)) > 0 && len(lines) > 0 {
		replacer.ReplaceHeaders(name, lines)
		return
	}
	msg.RemoveHeader(name)
	for _, h := range lines {
		msg.AppendHeader(h)
	}
}
