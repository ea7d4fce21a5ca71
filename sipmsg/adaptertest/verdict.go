package adaptertest

import (
	"context"
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
)

func verdictChecks(a Adapter) []check {
	ends := func(name string, wire []byte, verdict sipmsg.Verdict, err error, codes ...int) check {
		return check{name: name, run: func() error {
			responses, err := a.refused(wire, giving(verdict, err))
			var got []int
			for _, res := range responses {
				got = append(got, res.Code())
			}
			return errors.Join(err, same("the final responses", got, codes))
		}}
	}
	answer := func(reply sipmsg.Reply) sipmsg.Verdict { return sipmsg.Answered(reply, "test") }
	pass, refusal := sipmsg.Passed("test"), sipmsg.Reply{Code: 608, Reason: "Rejected"}
	return []check{
		{name: "a pass reaches the handler with its edits and context", run: a.checkPass},
		ends("an answer is sent", inviteWith(), answer(refusal), nil, 608),
		ends("a drop sends nothing", inviteWith(), sipmsg.Dropped("test"), nil),
		ends("the zero verdict admits nobody", inviteWith(), sipmsg.Verdict{}, nil),
		ends("an ACK is never answered", inviteWith("INVITE", "ACK"), answer(refusal), nil),
		ends("an error is a 500 whatever the verdict", inviteWith(), pass, errors.New("store down"), 500),
		ends("a malformed request is a 400", inviteWith(), pass, fmt.Errorf("test: %w", sipmsg.ErrMalformed), 400),
		ends("a request past a limit is a 413", inviteWith(), pass, fmt.Errorf("test: %w", sipmsg.ErrTooLarge), 413),
		ends("a line break in a reply's header is a 500", inviteWith(),
			answer(sipmsg.Reply{Code: 608, Headers: []sipmsg.Header{{Name: "X-Note", Value: "a\r\nX-Injected: b"}}}), nil, 500),
		ends("a line break in a reason phrase is a 500", inviteWith(), answer(sipmsg.Reply{Code: 608, Reason: "a\r\nX-Injected: b"}), nil, 500),
		ends("without media a flow gives way to the reply", inviteWith(), sipmsg.Verdict{
			Action: sipmsg.Answer, Reply: refusal, Flow: func(context.Context, sipmsg.Call) error { return nil },
		}, nil, 608),
	}
}

func giving(verdict sipmsg.Verdict, err error) sipmsg.Filter {
	return sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return verdict, err })
}

// refused returns the final responses to a request that must not reach the handler.
func (a Adapter) refused(wire []byte, filter sipmsg.Filter) ([]*sipmsg.RawResponse, error) {
	outcome, err := a.Serve(wire, source(), filter)
	if err != nil {
		return nil, err
	}
	if outcome.Handled != nil {
		return nil, errors.New("the request reached the handler")
	}
	return outcome.finals()
}

func (o Outcome) finals() ([]*sipmsg.RawResponse, error) {
	var finals []*sipmsg.RawResponse
	for _, wire := range o.Sent {
		res, err := sipmsg.ParseResponse(wire)
		if err != nil {
			return nil, err
		}
		if res.Code() >= 200 {
			finals = append(finals, res)
		}
	}
	return finals, nil
}

func (a Adapter) checkPass() error {
	type key struct{}
	var alive error
	filter := sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		alive = ctx.Err()
		req.RemoveHeader("Captcha")
		verdict := sipmsg.Verdict{Action: sipmsg.Pass, Context: context.WithValue(ctx, key{}, "learnt")}
		return verdict, req.AddHeader("X-Checked", "yes")
	})
	outcome, err := a.Serve([]byte(invite+"captcha: a\r\nCaptcha: b\r\n"+noBody), source(), filter)
	if err != nil {
		return err
	}
	if outcome.Handled == nil || outcome.Context == nil {
		return errors.New("the handler was not called, or not with a context")
	}
	handled, err := sipmsg.ParseRequest(outcome.Handled, source())
	if err != nil {
		return err
	}
	finals, err := outcome.finals()
	learnt, _ := outcome.Context.Value(key{}).(string)
	return errors.Join(err, same("the number of final responses", len(finals), 0),
		same("the error of the filter's context", alive, nil), same("the value in the handler's context", learnt, "learnt"),
		hasValues(handled, "Captcha"), hasValues(handled, "X-Checked", "yes"))
}
