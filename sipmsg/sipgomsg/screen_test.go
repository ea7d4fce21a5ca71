package sipgomsg_test

import (
	"context"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func screened(ctx context.Context, req *sip.Request, filter sipmsg.Filter) (outcome adaptertest.Outcome, err error) {
	respond := func(res *sip.Response) error {
		outcome.Sent = append(outcome.Sent, []byte(res.String()))
		return nil
	}
	err = sipgomsg.Screen(ctx, filter, req, respond, func(ctx context.Context, req *sip.Request, _ func(*sip.Response) error) {
		outcome.Handled, outcome.Context = []byte(req.String()), ctx
	})
	return outcome, err
}

func TestScreenCarriesOutEachVerdict(t *testing.T) {
	adaptertest.Run(t, adaptertest.Adapter{Serve: func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (adaptertest.Outcome, error) {
		req, err := parse(wire, origin)
		if err != nil {
			return adaptertest.Outcome{}, err
		}
		outcome, _ := screened(t.Context(), req, filter) // its error is for the log
		return outcome, nil
	}})
}

func TestScreenHasProtectsSafeguards(t *testing.T) {
	passes := func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed("test"), nil }
	for want, test := range map[string]struct {
		filter sipmsg.FilterFunc
		value  string
		lines  int
	}{
		"SIP/2.0 500": {filter: func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { panic("test") }},
		"SIP/2.0 400": {passes, "a\nP-Asserted-Identity: <tel:+12025550199>", 1},
		"SIP/2.0 413": {passes, "a", 1000},
	} {
		req, _, _ := receive(t, siptest.Invite())
		for range test.lines {
			req.AppendHeader(sip.NewHeader("X-Note", test.value))
		}
		outcome, err := screened(t.Context(), req, test.filter)
		assert.Error(t, err)
		assert.Nil(t, outcome.Handled)
		assert.Contains(t, string(outcome.Sent[0]), want)
	}
}

func TestMiddlewareKeepsAContextOnlyForItsRequest(t *testing.T) {
	m := must(sipgomsg.NewMiddleware(new(pupil), sipgomsg.HandlerConfig{}))
	holds := func(req *sip.Request) bool { _, ok := sipmsg.AttemptFrom(m.Context(req)); return ok }
	req, tx, _ := receive(t, siptest.Invite())
	m.Wrap(func(req *sip.Request, _ sip.ServerTransaction) {
		copied := req.Clone()
		assert.True(t, holds(copied))
		copied.SetSource("192.0.2.66:5060")
		assert.False(t, holds(copied))
	})(req, tx)
	assert.False(t, holds(req))
}
