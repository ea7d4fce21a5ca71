package adaptertest

import (
	"context"
	"crypto/md5"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
)

// sending runs send beside the check, which plays the other side.
func sending(send func() (sipmsg.Response, error), want int) <-chan error {
	outcome := make(chan error, 1)
	go func() {
		res, err := send()
		if err == nil {
			err = same("the code", res.Code(), want)
		}
		outcome <- err
	}()
	return outcome
}

func (s Stack) checkRepeat(t *testing.T) {
	node, p := s.start(t, Setup{}), newPeer(t)
	need(t, "Repeat", node.Repeat != nil)
	outcome := sending(func() (sipmsg.Response, error) {
		out := sipmsg.Outgoing{Method: "INVITE", URI: p.uri(), Body: []byte("hello"), Headers: []sipmsg.Header{
			{Name: "Subject", Value: "first"}, {Name: "Content-Type", Value: "text/plain"},
		}}
		return node.Repeat(t.Context(), out, func(res sipmsg.Response) []sipmsg.Header {
			return []sipmsg.Header{{Name: "Subject", Value: fmt.Sprint("after ", res.Code())}}
		})
	}, 486)
	first := p.expect("INVITE")
	p.answer(first, 419)
	second := p.expect("INVITE")
	p.answer(second, 486)
	must(t, follows(first, second), hasValues(second, "Subject", "after 419"), same("the body", string(second.Body()), "hello"))
	must(t, await(t, "the response", outcome))
}

// follows checks that second is a new attempt at first (RFC 3261, Section 8.1.3.5).
func follows(first, second sipmsg.Request) error {
	var number int
	_, err := fmt.Sscan(value(first, "CSeq"), &number)
	return errors.Join(err, hasValues(second, "CSeq", fmt.Sprint(number+1, " ", first.Method())),
		hasValues(second, "Call-ID", first.Values("Call-ID")...), hasValues(second, "From", first.Values("From")...),
		hasValues(second, "To", first.Values("To")...), same("the branch is the same", branch(first) == branch(second), false))
}

func branch(req sipmsg.Request) string {
	_, params, _ := sipmsg.CutParams(value(req, "Via"))
	branch, _ := params.Get("branch")
	return branch
}

func (s Stack) checkSenderCancels(t *testing.T) {
	node, p := s.start(t, Setup{}), newPeer(t)
	need(t, "Sender", node.Sender != nil)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	outcome := sending(func() (sipmsg.Response, error) {
		return node.Sender.Send(ctx, sipmsg.Outgoing{Method: "INVITE", URI: p.uri()})
	}, 487)
	invite := p.expect("INVITE")
	p.answer(invite, 180)
	cancel()
	cancellation := p.expect("CANCEL")
	p.answer(cancellation, 200)
	p.answer(invite, 487)
	must(t, same("the CANCEL's branch", branch(cancellation), branch(invite)))
	if err := await(t, "Send to return", outcome); !errors.Is(err, context.Canceled) {
		must(t, err)
	}
}

func (s Stack) checkDigest(t *testing.T) {
	node, p := s.start(t, Setup{Credentials: sipmsg.Credentials{Username: "alice", Password: "wonder", Realm: "example.com"}}), newPeer(t)
	need(t, "Sender", node.Sender != nil)
	outcome := sending(func() (sipmsg.Response, error) {
		return node.Sender.Send(t.Context(), sipmsg.Outgoing{Method: "MESSAGE", URI: p.uri()})
	}, 200)
	first := p.expect("MESSAGE")
	p.answer(first, 407, sipmsg.Header{Name: "Proxy-Authenticate", Value: `Digest realm="example.com", nonce="n1", algorithm=MD5`})
	second := p.expect("MESSAGE")
	p.answer(second, 200)
	// RFC 2617, Section 3.2.2.1.
	proof := md5.Sum(fmt.Appendf(nil, "%x:n1:%x", md5.Sum([]byte("alice:example.com:wonder")), md5.Sum([]byte("MESSAGE:"+p.uri()))))
	must(t, follows(first, second), same("the proof is right", strings.Contains(value(second, "Proxy-Authorization"), fmt.Sprintf(`response="%x"`, proof)), true))
	must(t, await(t, "the response", outcome))
}

func (s Stack) checkLargeRequest(t *testing.T) {
	node, p := s.start(t, Setup{}), newPeer(t)
	need(t, "Sender", node.Sender != nil)
	body := strings.Repeat("x", 2000)
	outcome := sending(func() (sipmsg.Response, error) {
		return node.Sender.Send(t.Context(), sipmsg.Outgoing{
			Method: "MESSAGE", URI: p.uri(), Body: []byte(body), Headers: []sipmsg.Header{{Name: "Content-Type", Value: "text/plain"}},
		})
	}, 200)
	req := p.expect("MESSAGE")
	p.answer(req, 200)
	must(t, same("the body", string(req.Body()), body), same("Via says UDP", strings.HasPrefix(value(req, "Via"), "SIP/2.0/UDP"), true))
	must(t, await(t, "the response", outcome))
}
