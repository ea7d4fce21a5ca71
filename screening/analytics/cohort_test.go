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

// afterStrangers returns a site at which some strangers have called, with each of the endings in turn.
func afterStrangers(t *testing.T, endings ...sipmsg.Ending) *site {
	s := newSite(t, analytics.Config{})
	for n := range 300 {
		s.calls(fmt.Sprintf("+1415555%04d", n), "A", n, n+1, endings[n%len(endings)])
	}
	return s
}

// campaign has a new number ring so many subscribers, and returns how many calls were flagged.
func (s *site) campaign(number, callees int, pace time.Duration, ending sipmsg.Ending) (flagged int) {
	caller := fmt.Sprintf("+1303555%04d", number)
	for callee := 20 * number; callee < 20*number+callees; callee++ {
		if s.now = s.now.Add(pace); s.judge(caller, "A", callee).Severity > sipguard.SeverityPass {
			flagged++
		}
		s.calls(caller, "A", callee, callee+1, ending)
	}
	return flagged
}

func TestFirstCallsOfABurstAnswerOnlyForOtherBursts(t *testing.T) {
	for pace, flagged := range map[time.Duration]int{10 * time.Minute: 0, 5 * time.Second: 5} {
		s := afterStrangers(t, chat)
		for dialler := range 20 {
			s.campaign(dialler, 6, pace, noAnswer)
		}
		assert.Equal(t, 5, s.campaign(20, 6, pace, noAnswer), "one more dialler, at %v a call", pace)
		assert.Equal(t, flagged, s.campaign(21, 6, 5*time.Second, noAnswer), "a burst, where diallers take %v a call", pace)
	}
}

func TestFewCallsOverDaysDoNotAnswerForDiallers(t *testing.T) {
	s := afterStrangers(t, chat)
	for dialler := range 20 {
		s.campaign(dialler, 6, 10*time.Minute, noAnswer)
	}
	assert.Zero(t, s.campaign(20, 5, day, noAnswer))
}

func TestDiallerIsNotClearedOnLeavingItsCohort(t *testing.T) {
	// Voicemail takes a message, so that only the lack of long calls tells.
	message, talk := sipmsg.Ending{Status: 200, Duration: 10 * time.Second}, sipmsg.Ending{Status: 200, Duration: 2 * time.Minute}
	s := afterStrangers(t, message, message, message, message, talk)
	for dialler := range 20 {
		s.campaign(dialler, 12, 10*time.Minute, message)
	}
	s.campaign(20, 13, 10*time.Minute, message)
	s.campaign(21, 13, 5*time.Second, message)
	assert.Zero(t, pointsOf(s.judge("+13035550021", "A", 999), "short-calls"), "a burst may be an alert")
	assert.Positive(t, pointsOf(s.judge("+13035550020", "A", 999), "short-calls"))
	s.now = s.now.Add(day)
	assert.Zero(t, pointsOf(s.judge("+13035550020", "A", 999), "short-calls"), "it is no longer new")
}

// meetNeighbours has first calls come from the callees' exchange, of which one in three is wanted,
// each among so many other wanted calls.
func (s *site) meetNeighbours(others int) {
	for n := range 100 {
		for i := range others {
			s.calls(nthCaller(n*others+i).String(), "A", n, n+1, chat)
		}
		ending := sipmsg.Ending{Status: 200, Duration: time.Second}
		if n%3 == 0 {
			ending = chat
		}
		s.calls(subscriber(1000+n).String(), "", n, n+1, ending)
	}
}

func TestSuspiciousLooksNeedLessOfARecordWhereFewWantedCallsShareThem(t *testing.T) {
	for others, want := range map[int]sipguard.Severity{50: sipguard.SeverityLabel, 10: sipguard.SeverityPass} {
		s := newSite(t, analytics.Config{})
		s.meetNeighbours(others)
		assert.Equal(t, want, s.judge("+12025559999", "", 0).Severity, others)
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
