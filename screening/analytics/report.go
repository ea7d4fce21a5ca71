package analytics

import (
	"context"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
)

// reportLife is the seconds for which a report keeps a caller from the subscriber who made it.
const reportLife = 365 * day

// A report is one subscriber's complaint about one caller.
type report struct {
	at     moment
	weight float32 // what it added to the caller's record
	tier   uint8
}

// A subscriber is the record of a callee.
type subscriber struct {
	last       event   // the latest call that rang
	reports    float32 // of late, as of reportedAt
	reportedAt moment
}

// Reported returns the step that blocks each caller whom the callee has reported, for a Guard's
// Config.Overrides. A report of a call that may have been forged does not stop the calls that
// attestation A vouches for, and one of a withheld number stops nobody.
func (e *Engine) Reported() sipguard.Step {
	return sipguard.StepFunc(func(_ context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
		call := event{at: e.moment(a.Time), callee: keyOf(a.Callee)}
		for id := range a.Presented() {
			call.caller = keyOf(id)
			if r, ok := e.reportOf(&call); ok && (key(r.tier) == tierVouched || tierOf(a) != tierVouched) {
				return sipguard.Ruling{Rule: RuleReported, Severity: sipguard.SeverityBlock}, true
			}
		}
		return sipguard.Ruling{}, false
	})
}

// ReportLast reports the latest call that a subscriber had, as a feature code does for a phone that
// cannot send 607. It returns false if no call has ended there in the last day, or if the caller
// withheld the number.
func (e *Engine) ReportLast(subscriber sipmsg.Identity) bool {
	var call event
	e.mu.Lock()
	if s := e.memory.subscribers.Get(uint64(keyOf(subscriber))); s != nil {
		call = s.last
	}
	e.mu.Unlock()
	if !call.at.within(day, e.moment(time.Time{})) || call.caller == nobody {
		return false
	}
	call.kind, call.outcome, call.marks, call.seconds = eventEnding, untold, reported, 0
	e.learn(&call)
	return true
}

// Retract undoes a subscriber's report of a caller. It returns false if there was none.
func (e *Engine) Retract(subscriber, caller sipmsg.Identity) bool {
	call := event{kind: eventRetraction, at: e.moment(time.Time{}), caller: keyOf(caller), callee: keyOf(subscriber)}
	_, found := e.reportOf(&call)
	if found {
		e.learn(&call)
	}
	return found
}

func (e *Engine) reportOf(call *event) (report, bool) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if r := e.memory.reports.Get(call.pair()); r != nil && r.at.within(reportLife, call.at) {
		return *r, true
	}
	return report{}, false
}

func (m *memory) subscriber(k key) *subscriber {
	return obtain(m.subscribers, uint64(k), func(s *subscriber) float32 { return float32(s.last.at) })
}

func (m *memory) rang(call *event) {
	if call.callee != nobody {
		m.subscriber(call.callee).last = *call
	}
}

// report notes a complaint and returns its weight: none if the subscriber has made it before, and
// less from one who reports nearly everybody.
func (m *memory) report(call *event) float32 {
	const trusted = 8 // reports in a week or so
	if call.callee == nobody {
		return 0
	}
	r := new(report)
	if call.caller != nobody {
		r = obtain(m.reports, call.pair(), func(r *report) float32 { return float32(r.at) })
		if r.at.within(reportLife, call.at) && key(r.tier) >= call.caller.tier() {
			return 0
		}
		m.retract(call) // it moves to the better tier
		if b := m.bonds.Get(call.pair()); b != nil && key(b.tier) <= call.caller.tier() {
			*b = bond{}
		}
	}
	s := m.subscriber(call.callee)
	s.reports, s.reportedAt = s.reports*fading(s.reportedAt, call.at)+1, max(s.reportedAt, call.at)
	*r = report{at: call.at, weight: min(1, trusted/s.reports), tier: uint8(call.caller.tier())}
	return r.weight
}

func (m *memory) retract(call *event) {
	r := m.reports.Get(call.pair())
	if r == nil {
		return
	}
	// A record that began after the report, as after a pardon, does not hold it.
	if n := m.number(call.caller.in(key(r.tier)), call.at); n != nil && n.since <= r.at {
		n.reported = max(n.reported-r.weight*fading(r.at, n.at), 0)
	}
	*r = report{}
}

// pardonLife is the seconds of a pardon. Without one, a school's calls would bring its score back in an hour.
const pardonLife = 30 * day

func (m *memory) pardon(call *event) {
	if call.caller == nobody {
		return
	}
	for tier := range tierDialled {
		if n := m.number(call.caller.in(tier), call.at); n != nil {
			*n = number{}
		}
	}
	n := m.obtainNumber(call.caller.in(tierDialled), call.at)
	n.since, n.passed = call.at, 32 // enough worth to outlast a flood until the pardon ends
}
