package main

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/label"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// diallerLearnt is RFC 8688's Figures 1 to 4: the 607s of some subscribers protect all the others.
func diallerLearnt(ctx context.Context, s *stage) error {
	const mostCalls = 10
	dialler, err := s.party("Dialler")
	if err != nil {
		return err
	}
	pbx, err := s.party("PBX")
	if err != nil {
		return err
	}
	guard, learnt, err := learningGuard(s)
	if err != nil {
		return err
	}
	feed, err := sipgomsg.NewFeed(learnt, sipgomsg.FeedConfig{})
	if err != nil {
		return err
	}
	shown := make(chan string, mostCalls)
	pbx.Server.OnInvite(feed.Protect(guard, func(req *sip.Request, tx sip.ServerTransaction) {
		if name := req.From().DisplayName; name != "" {
			s.note("The phone shows %q.", name)
		}
		shown <- req.From().DisplayName
		respond(607, "Unwanted")(req, tx)
	}))
	s.start(ctx, dialler, pbx)

	var names []string
	for i := range mostCalls {
		res, err := dialler.Client.Do(ctx, dialler.request(sip.INVITE, "+13035550142", pbx.uri(fmt.Sprint("+1202555010", i))))
		if err != nil {
			return err
		}
		if res.StatusCode == jwscard.StatusRejected {
			if !slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(name, "Spam? ") }) {
				return fmt.Errorf("call %d was blocked, and none had been labelled", i+1)
			}
			s.note("That subscriber's phone never rang.")
			return nil
		}
		select { // the next call should find this one's 607 counted
		case <-learnt.endings:
			names = append(names, <-shown)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return fmt.Errorf("%d reports did not get the dialler blocked", mostCalls)
}

// A witness passes each ending on to a learner, and then says so.
type witness struct {
	learner sipmsg.Learner
	endings chan sipmsg.Ending
}

func (w witness) Ended(a sipmsg.Attempt, e sipmsg.Ending) {
	w.learner.Ended(a, e)
	select {
	case w.endings <- e:
	default:
	}
}

func learningGuard(s *stage) (*sipguard.Guard, witness, error) {
	engine, err := analytics.New(analytics.Config{})
	if err != nil {
		return nil, witness{}, err
	}
	labeller, err := label.New("pbx.example.net", label.Config{})
	if err != nil {
		return nil, witness{}, err
	}
	blocker, err := jwscard.NewBlocker("https://example.net", redressDesk(), s.ca.TLS("example.net"), jwscard.BlockerConfig{})
	if err != nil {
		return nil, witness{}, err
	}
	guard, err := sipguard.New(blocker, sipguard.Config{
		Overrides: []sipguard.Step{engine.Reported()}, Steps: []sipguard.Step{engine}, Label: labeller,
		Observe: func(_ context.Context, d sipguard.Decision) {
			if d.Score > 0 {
				s.note("Score %d, %s: %v", d.Score, d.Severity, d.Reasons)
			}
		},
	})
	return guard, witness{guard, make(chan sipmsg.Ending, 1)}, err
}
