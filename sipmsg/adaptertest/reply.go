package adaptertest

import (
	"errors"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

func replyChecks(a Adapter) []check {
	return []check{
		{name: "it carries its parts and the request's", run: a.checkReplyParts},
		{name: "it gets a To tag, the same each time", run: a.checkDefaultTag},
		{name: "it takes the tag that it names", run: func() error { return a.checkTag(inviteWith(), "t1", "t1") }},
		{name: "it keeps the tag of a dialog", run: func() error {
			return a.checkTag(inviteWith("example.com>\r\n", "example.com>;tag=old\r\n"), "t1", "old")
		}},
		{name: "a refusal too large for UDP still ends the request", run: a.checkLargeRefusal},
	}
}

// answered returns reply as the sender of wire gets it.
func (a Adapter) answered(wire []byte, reply sipmsg.Reply) (*sipmsg.RawResponse, error) {
	responses, err := a.refused(wire, giving(sipmsg.Answered(reply, "test"), nil))
	if err != nil {
		return nil, err
	}
	if len(responses) != 1 {
		return nil, fmt.Errorf("got %d final responses, want one", len(responses))
	}
	return responses[0], same("the code", responses[0].Code(), reply.Code)
}

func (a Adapter) checkReplyParts() error {
	res, err := a.answered(inviteWith(), sipmsg.Reply{Code: 419, Reason: "CAPTCHA Required", Body: []byte("<a/>"), Headers: []sipmsg.Header{
		{Name: "Call-Info", Value: "<https://example.com/a>;purpose=jwscard"},
		{Name: "Call-Info", Value: "<https://example.com/b>;purpose=icon"},
		{Name: "Content-Type", Value: "application/xml"},
	}})
	if err != nil {
		return err
	}
	vias := sipmsg.Items(res, "Via")
	if len(vias) != 2 || !strings.Contains(vias[0], "branch=z9hG4bKtop") || !strings.Contains(vias[0], "received=192.0.2.1") {
		return fmt.Errorf("got the Via values %q, want the request's two, with received in the first", vias)
	}
	return errors.Join(
		same("the reason", res.Reason(), "CAPTCHA Required"), same("the body", string(res.Body()), "<a/>"),
		hasValues(res, "Content-Length", "4"), hasValues(res, "Content-Type", "application/xml"),
		hasValues(res, "Call-Info", "<https://example.com/a>;purpose=jwscard", "<https://example.com/b>;purpose=icon"),
		hasValues(res, "From", `"Caller" <sip:+12025550100@example.net>;tag=f1`),
		hasValues(res, "Call-ID", "c1@example.net"), hasValues(res, "CSeq", "7 INVITE"))
}

func (a Adapter) toTag(wire []byte, named string) (string, error) {
	res, err := a.answered(wire, sipmsg.Reply{Code: 608, Reason: "Rejected", ToTag: named})
	if err != nil {
		return "", err
	}
	to, err := sipmsg.To(res)
	if err != nil {
		return "", err
	}
	tag, _ := to.Params.Get("tag")
	if tag == "" || strings.Count(to.Params.String(), "tag=") != 1 {
		return "", fmt.Errorf("got the To header %q, want one tag", to)
	}
	return tag, nil
}

func (a Adapter) checkTag(wire []byte, named, want string) error {
	tag, err := a.toTag(wire, named)
	if err != nil {
		return err
	}
	return same("the To tag", tag, want)
}

func (a Adapter) checkDefaultTag() error {
	first, err := a.toTag(inviteWith(), "")
	if err != nil {
		return err
	}
	other, err := a.toTag(inviteWith("c1@", "c2@"), "")
	return errors.Join(err, same("another call has the same tag", other == first, false), a.checkTag(inviteWith(), "", first))
}

func (a Adapter) checkLargeRefusal() error {
	_, err := a.answered(inviteWith(), sipmsg.Reply{
		Code: 608, Reason: "Rejected", Body: make([]byte, sipmsg.MaxUDPBytes),
		Headers: []sipmsg.Header{{Name: "Content-Type", Value: "application/octet-stream"}},
	})
	return err
}
