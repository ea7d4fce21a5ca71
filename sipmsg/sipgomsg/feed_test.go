package sipgomsg_test

import (
	"context"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	pbx      = "192.0.2.80"
	unwanted = `SIP;cause=607;text="Unwanted"`
)

// A pupil is a filter and a learner, as a Guard is.
type pupil struct {
	*sipgomsg.Feed
	t       *testing.T
	clock   siptest.Clock
	outward bool
	endings []sipmsg.Ending
}

func newPupil(t *testing.T, config sipgomsg.FeedConfig) *pupil {
	p := &pupil{t: t}
	require.NoError(t, config.Callees.Set(pbx))
	config.Now = p.clock.Now
	p.Feed = must(sipgomsg.NewFeed(p, config))
	return p
}

func (p *pupil) Filter(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
	return sipmsg.Verdict{Action: sipmsg.Pass, Context: sipmsg.WithAttempt(ctx, &sipmsg.Attempt{Route: "trunk", Outward: p.outward})}, nil
}

func (p *pupil) Ended(a sipmsg.Attempt, e sipmsg.Ending) {
	assert.Equal(p.t, "trunk", a.Route)
	p.endings = append(p.endings, e)
}

func (p *pupil) gets(raw *sipmsg.RawRequest, handler sipgo.RequestHandler) *sipmsg.RawResponse {
	return finalOf(p.t, p.Protect(p, handler), raw)
}

func byCallee(res sipmsg.Response, options ...siptest.Option) *sipmsg.RawRequest {
	return following(res, "BYE", append(options, siptest.From(res.Values("To")[0]), siptest.To(res.Values("From")[0]))...)
}

func TestFeedTellsOfARefusal(t *testing.T) {
	p := newPupil(t, sipgomsg.FeedConfig{})
	for _, code := range []int{486, 407, 404, 607} {
		p.gets(siptest.Invite(), responding(t, code))
	}
	p.gets(siptest.Message("no call"), responding(t, 607))
	p.gets(siptest.Invite(siptest.To("<sip:bob@example.com>;tag=1")), responding(t, 607))
	assert.Equal(t, []sipmsg.Ending{{Status: 486}, {Status: 404}, {Status: 607, Reported: true}}, p.endings)
}

func TestOnlyTheCalleesSideReportsInABye(t *testing.T) {
	reason, inside := siptest.Header("Reason", "Q.850;cause=16, "+unwanted), siptest.Source(pbx)
	for name, test := range map[string]struct {
		byCallee, outward, reported bool
		options                     []siptest.Option
	}{
		"the callee reports":               {byCallee: true, reported: true, options: []siptest.Option{reason, inside}},
		"the callee just hangs up":         {byCallee: true, options: []siptest.Option{inside}},
		"another protocol's 607":           {byCallee: true, options: []siptest.Option{siptest.Header("Reason", "Q.850;cause=607"), inside}},
		"the caller reports":               {options: []siptest.Option{reason}},
		"the caller, through the PBX":      {options: []siptest.Option{reason, inside}},
		"the caller, with the tags turned": {byCallee: true, options: []siptest.Option{reason}},
		"on a subscriber's own call":       {byCallee: true, outward: true, options: []siptest.Option{reason, inside}},
	} {
		p := newPupil(t, sipgomsg.FeedConfig{})
		p.outward = test.outward
		answer := p.gets(siptest.Invite(), responding(t, 200))
		p.clock.Advance(90 * time.Second)
		bye := following(answer, "BYE", test.options...)
		if test.byCallee {
			bye = byCallee(answer, test.options...)
		}
		require.Empty(t, p.endings)
		p.gets(bye, responding(t, 200))
		p.gets(bye, responding(t, 481))
		assert.Equal(t, []sipmsg.Ending{{Status: 200, Duration: 90 * time.Second, Reported: test.reported}}, p.endings, name)
	}
}

func TestOnlyTheCalleesSideReportsInACancel(t *testing.T) {
	for source, reported := range map[string]bool{pbx: true, siptest.DefaultSource: false} {
		p := newPupil(t, sipgomsg.FeedConfig{})
		req, tx, _ := receive(t, siptest.Invite(siptest.Source(source)))
		cancel, _, _ := receive(t, siptest.Request("CANCEL", siptest.Source(source), siptest.Header("Reason", unwanted)))
		p.Protect(p, func(req *sip.Request, watched sip.ServerTransaction) {
			require.NoError(t, tx.Receive(cancel))
			assert.ErrorIs(t, watched.Respond(sip.NewResponseFromRequest(req, 200, "OK", nil)), sip.ErrTransactionCanceled)
		})(req, tx)
		assert.Equal(t, []sipmsg.Ending{{Status: 487, Reported: reported}}, p.endings, source)
	}
}

func TestFeedLearnsOfACallThatTheServerEnds(t *testing.T) {
	p := newPupil(t, sipgomsg.FeedConfig{})
	bye, _, _ := receive(t, byCallee(p.gets(siptest.Invite(), responding(t, 200)), siptest.Header("Reason", unwanted)))
	p.Sent(bye)
	assert.Equal(t, []sipmsg.Ending{{Status: 200, Reported: true}}, p.endings)

	p = newPupil(t, sipgomsg.FeedConfig{EndsWithHandler: true})
	p.gets(siptest.Invite(), func(req *sip.Request, tx sip.ServerTransaction) {
		responding(t, 200)(req, tx)
		p.clock.Advance(time.Minute)
	})
	assert.Equal(t, []sipmsg.Ending{{Status: 200, Duration: time.Minute}}, p.endings)
}

func TestFeedForgetsTheOldestCall(t *testing.T) {
	p := newPupil(t, sipgomsg.FeedConfig{MaxCalls: 2})
	var answers []sipmsg.Response
	for range 5 {
		answers = append(answers, p.gets(siptest.Invite(), responding(t, 200)))
		p.clock.Advance(time.Second)
	}
	for _, answer := range answers {
		p.gets(following(answer, "BYE"), responding(t, 200))
	}
	assert.Equal(t, []sipmsg.Ending{{Status: 200, Duration: 2 * time.Second}, {Status: 200, Duration: time.Second}}, p.endings)
}

func TestACalleesReportStopsThatCallersNextCall(t *testing.T) {
	engine := must(analytics.New(analytics.Config{}))
	reject := sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "test"), nil
	})
	guard := must(sipguard.New(reject, sipguard.Config{Overrides: []sipguard.Step{engine.Reported()}, Steps: []sipguard.Step{engine}}))
	handler := must(sipgomsg.NewFeed(guard, sipgomsg.FeedConfig{})).Protect(sipmsg.TrackDialogs(guard), responding(t, 607))
	assert.Equal(t, 607, finalOf(t, handler, siptest.Invite()).Code())
	assert.Equal(t, 608, finalOf(t, handler, siptest.Invite()).Code())
	assert.Equal(t, 607, finalOf(t, handler, siptest.Invite(siptest.To("+12025550177"))).Code())
}

func TestNewFeedNamesWhatIsWrong(t *testing.T) {
	_, err := sipgomsg.NewFeed((*pupil)(nil), sipgomsg.FeedConfig{})
	assert.ErrorContains(t, err, "learner")
	_, err = sipgomsg.NewFeed(new(pupil), sipgomsg.FeedConfig{MaxCalls: -1})
	assert.ErrorContains(t, err, "MaxCalls")
}
