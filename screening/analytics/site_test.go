package analytics_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

var (
	monday = time.Date(2026, 3, 2, 0, 0, 0, 0, time.UTC)

	complaint = sipmsg.Ending{Status: 200, Duration: 5 * time.Second, Reported: true}
	chat      = sipmsg.Ending{Status: 200, Duration: 50 * time.Second}
	noAnswer  = sipmsg.Ending{Status: 487}
)

const firm = "+13035550142"

// A site is an engine in a Guard, on a clock of its own.
type site struct {
	*analytics.Engine
	guard *sipguard.Guard
	now   time.Time
}

func newSite(t testing.TB, config analytics.Config) *site {
	t.Helper()
	s := &site{now: monday}
	config.Now = func() time.Time { return s.now }
	var err error
	s.Engine, err = analytics.New(config)
	require.NoError(t, err)
	s.guard, err = sipguard.New(sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("blocked"), nil
	}), sipguard.Config{Overrides: []sipguard.Step{s.Reported()}, Steps: []sipguard.Step{s.Engine}})
	require.NoError(t, err)
	return s
}

func subscriber(n int) sipmsg.Identity {
	return sipmsg.MustParseIdentity(fmt.Sprintf("+1202555%04d", 100+n))
}

func (s *site) attempt(caller, attestation string, callee int) sipmsg.Attempt {
	return sipmsg.Attempt{
		Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity(caller)}, Callee: subscriber(callee), Attestation: attestation, Route: "trunk", Time: s.now,
	}
}

func (s *site) judge(caller, attestation string, callee int) sipguard.Ruling {
	return s.guard.Judge(context.Background(), s.attempt(caller, attestation, callee))
}

// calls has a caller ring a range of subscribers, each with the same ending.
func (s *site) calls(caller, attestation string, from, to int, ending sipmsg.Ending) {
	for callee := from; callee < to; callee++ {
		s.guard.Ended(s.attempt(caller, attestation, callee), ending)
	}
}

func (s *site) dial(from int, number string, ending sipmsg.Ending) {
	s.guard.Ended(sipmsg.Attempt{Caller: sipmsg.Caller{Identity: subscriber(from)}, Callee: sipmsg.MustParseIdentity(number), Outward: true}, ending)
}

func pointsOf(ruling sipguard.Ruling, name string) int {
	for _, reason := range ruling.Reasons {
		if reason.Name == name {
			return reason.Points
		}
	}
	return 0
}
