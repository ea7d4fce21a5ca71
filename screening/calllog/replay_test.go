package calllog_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/calllog"
	"github.com/sipguard/sipguard/sipmsg"
)

// A diary is a step that blocks the route "bad", and writes down all that it is told.
type diary []string

func (d *diary) Judge(_ context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
	*d = append(*d, "judge "+a.Route)
	return sipguard.Ruling{Severity: sipguard.SeverityBlock}, a.Route == "bad"
}

func (d *diary) Ended(a sipmsg.Attempt, _ sipmsg.Ending) { *d = append(*d, "end "+a.Route) }

func TestGuardLearnsOnlyWhatHasEnded(t *testing.T) {
	log, err := calllog.Parse([]byte(heading+`2026-03-02T10:05:00Z,in,+12025550142,+12025550101,last,,0,0
2026-03-02T10:00:00Z,in,+12025550142,+12025550101,long,,100,0
2026-03-02T10:00:10Z,in,+12025550142,+12025550101,bad,,5,1
2026-03-02T10:00:20Z,out,+12025550101,+12025550142,outward,,5,0
2026-03-02T10:01:00Z,in,+12025550142,+12025550101,twin,,0,0
2026-03-02T10:01:00Z,in,+12025550142,+12025550101,twin,,0,0
`), calllog.Config{})
	require.NoError(t, err)
	var d diary
	guard, err := sipguard.New(sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("blocked"), nil
	}), sipguard.Config{Steps: []sipguard.Step{&d}})
	require.NoError(t, err)
	var lines []int
	for call := range calllog.Replay(t.Context(), guard, log.Calls) {
		lines = append(lines, call.Line)
	}
	assert.Equal(t, []int{3, 4, 6, 7, 2}, lines)
	assert.Equal(t, diary{"judge long", "judge bad", "end outward", "judge twin", "judge twin", "end twin", "end twin", "end long", "judge last"}, d)
}
