package analytics_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestFirstCallsOfABurstAnswerOnlyForOtherBursts(t *testing.T) {
	// campaign has a new number ring six subscribers in vain, and returns how many calls were flagged.
	campaign := func(s *site, number int, pace time.Duration) (flagged int) {
		caller := fmt.Sprintf("+1303555%04d", number)
		for callee := 10 * number; callee < 10*number+6; callee++ {
			if s.now = s.now.Add(pace); s.judge(caller, "A", callee).Severity > sipguard.SeverityPass {
				flagged++
			}
			s.calls(caller, "A", callee, callee+1, noAnswer)
		}
		return flagged
	}
	for pace, flagged := range map[time.Duration]int{10 * time.Minute: 0, 5 * time.Second: 5} {
		s := newSite(t, analytics.Config{})
		for n := range 300 {
			s.calls(fmt.Sprintf("+1415555%04d", n), "A", n, n+1, chat)
		}
		for dialler := range 20 {
			campaign(s, dialler, pace)
		}
		assert.Equal(t, 5, campaign(s, 20, pace), "one more dialler, at %v a call", pace)
		assert.Equal(t, flagged, campaign(s, 21, 5*time.Second), "a burst, where diallers take %v a call", pace)
	}
}

func TestPlainFirstCallsOnTheOnlyRouteNeedAWorseRecord(t *testing.T) {
	for _, tt := range []struct {
		attestation string
		oneWantedIn int
		flagged     bool
	}{{"B", 6, false}, {"B", 20, true}, {"C", 6, true}} {
		s := newSite(t, analytics.Config{})
		for n := range 600 {
			s.calls(fmt.Sprintf("+1415555%04d", n), "A", n, n+1, chat)
			ending := sipmsg.Ending{Status: 200, Duration: time.Second}
			if n%tt.oneWantedIn == 0 {
				ending = chat
			}
			s.calls(fmt.Sprintf("+1303555%04d", n), tt.attestation, n, n+1, ending)
		}
		assert.Equal(t, tt.flagged, s.judge("+13035559999", tt.attestation, 0).Severity > sipguard.SeverityPass, "%+v", tt)
	}
}
