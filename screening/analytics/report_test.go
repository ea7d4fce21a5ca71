package analytics_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestThreeSubscribersCannotBlockAFirmForEveryone(t *testing.T) {
	s := newSite(t, analytics.Config{})
	for range 30 {
		for _, attestation := range []string{"", "B", "A"} {
			s.calls(firm, attestation, 0, 3, complaint)
		}
	}
	for _, attestation := range []string{"", "B", "A"} {
		assert.Less(t, s.judge(firm, attestation, 3).Severity, sipguard.SeverityBlock)
		assert.Equal(t, analytics.RuleReported, s.judge(firm, attestation, 0).Rule)
	}
}

func TestReportsAreWeighedAgainstUnreportedCalls(t *testing.T) {
	s := newSite(t, analytics.Config{})
	s.calls(firm, "", 0, 8, complaint)
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "", 900).Severity)
	s.calls(firm, "", 8, 800, chat)
	assert.Equal(t, sipguard.SeverityPass, s.judge(firm, "", 900).Severity)
}

func TestForgerDoesNotRuinTheSignedCalls(t *testing.T) {
	s := newSite(t, analytics.Config{})
	s.calls(firm, "A", 0, 30, chat)
	s.now = s.now.Add(2 * day)
	s.calls(firm, "C", 30, 60, complaint)

	forged := s.judge(firm, "", 99)
	assert.Equal(t, sipguard.SeverityBlock, forged.Severity)
	assert.Positive(t, pointsOf(forged, "usually-signed"))
	assert.Equal(t, analytics.RuleReported, s.judge(firm, "", 30).Rule)
	assert.Equal(t, sipguard.SeverityPass, s.judge(firm, "A", 30).Severity)
	assert.Equal(t, sipguard.SeverityPass, s.judge(firm, "A", 99).Severity)
}

func TestReportOfAWithheldNumberStopsNobody(t *testing.T) {
	const anonymous = "sip:anonymous@anonymous.invalid"
	s := newSite(t, analytics.Config{})
	s.calls(anonymous, "", 0, 50, complaint)
	assert.Less(t, s.judge(anonymous, "", 0).Severity, sipguard.SeverityBlock)
}

func TestOnlyTheCalleesSideReports(t *testing.T) {
	s := newSite(t, analytics.Config{})
	for from := range 10 {
		s.dial(from, firm, sipmsg.Ending{Status: 607, Reported: true})
	}
	assert.Zero(t, s.judge(firm, "", 20).Score)
	assert.Zero(t, pointsOf(s.judge(subscriber(0).String(), "", 20), "reported"))
}

func TestFeatureCodeReportsTheLastCaller(t *testing.T) {
	s := newSite(t, analytics.Config{})
	assert.False(t, s.ReportLast(subscriber(0)))
	s.calls("+13035550143", "", 0, 3, chat)
	s.calls(firm, "", 0, 3, chat)
	s.judge("+13035550144", "", 0) // it never rang
	assert.True(t, s.ReportLast(subscriber(0)))
	assert.Equal(t, analytics.RuleReported, s.judge(firm, "", 0).Rule)
	assert.Equal(t, sipguard.RuleStranger, s.judge("+13035550143", "", 0).Rule)

	s.calls("sip:anonymous@anonymous.invalid", "", 1, 2, chat)
	assert.False(t, s.ReportLast(subscriber(1)), "the caller before the withheld one is innocent")
	s.now = s.now.Add(2 * day)
	assert.False(t, s.ReportLast(subscriber(2)))
}

func TestReportCanBeUndoneAndACallerForgiven(t *testing.T) {
	s, caller := newSite(t, analytics.Config{}), sipmsg.MustParseIdentity(firm)
	s.calls(firm, "B", 0, 5, complaint)
	for callee := range 4 {
		assert.True(t, s.Retract(subscriber(callee), caller))
	}
	assert.False(t, s.Retract(subscriber(0), caller))
	assert.Equal(t, sipguard.SeverityPass, s.judge(firm, "B", 0).Severity)

	s.calls(firm, "B", 10, 30, complaint)
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "B", 0).Severity)
	s.Forgive(caller)
	s.calls(firm, "B", 100, 130, noAnswer)
	assert.Zero(t, s.judge(firm, "B", 0).Score)
	assert.Equal(t, analytics.RuleReported, s.judge(firm, "B", 10).Rule)

	s.calls(firm, "B", 40, 50, complaint)
	assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "B", 0).Severity, "new reports count")
}
