package analytics

import (
	"errors"
	"math"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// An event is all that the engine takes from a call. Nodes learn from each other by exchanging them,
// so the values of the constants in this file are stored.
type event struct {
	kind    uint8
	at      moment
	caller  key // the outside party, with its tier
	callee  key // the subscriber
	route   uint32
	traits  uint16
	outcome uint8
	marks   uint8
	seconds float32
}

// The kinds of event.
const (
	eventAttempt = iota + 1
	eventEnding
	eventOutward
	eventRetraction
	eventPardon
)

// The traits of a request. With the route and the caller's familiarity they make up its cohort.
const (
	attestedA = 1 << iota
	attestedB
	attestedC
	badSignature
	withheld
	impossible
	unallocated
	premium
	ownNumber
	ownExchange
	abroad

	suspicious = badSignature | unallocated | premium | ownNumber | ownExchange // those that honest calls seldom have
)

// The outcomes of a call.
const (
	untold = iota
	unanswered
	answered
	missing // there is no such callee
)

// The marks of an ending, and the last of an attempt.
const (
	reported = 1 << iota
	testPassed
	testFailed
	ringing // it probably went through
)

func (e *Engine) describe(kind uint8, a *sipmsg.Attempt) event {
	caller := a.Caller.Identity
	call := event{kind: kind, at: e.moment(a.Time), caller: keyOf(caller), callee: keyOf(a.Callee), route: hashOf(a.Route)}
	call.traits = likeness(caller, a.Callee)
	switch e.plan.Classify(caller) {
	case dialplan.Impossible:
		call.traits |= impossible
	case dialplan.Unallocated:
		call.traits |= unallocated
	case dialplan.Premium:
		call.traits |= premium
	case dialplan.NoNumber, dialplan.Ordinary:
	}
	tier := tierOf(a)
	switch {
	case tier == tierVouched:
		call.traits |= attestedA
	case tier == tierKnown:
		call.traits |= attestedB
	case a.Attestation == "C":
		call.traits |= attestedC
	}
	if errors.Is(a.Caller.SignatureErr, sipmsg.ErrValidationFailed) {
		call.traits |= badSignature
	}
	if call.caller == nobody {
		call.traits = call.traits&^ownNumber | withheld
	} else {
		call.caller = call.caller.in(tier)
	}
	return call
}

// likeness compares the two numbers. An exchange is all but the last four digits, which is what a
// callee takes for a neighbour in any country.
func likeness(caller, callee sipmsg.Identity) uint16 {
	const line, shortest = 4, 9
	a, b := caller.String(), callee.String()
	switch {
	case caller == callee:
		return ownNumber
	case !caller.IsNumber() || !callee.IsNumber() || len(a) < shortest || len(b) < shortest:
		return 0
	case len(a) == len(b) && a[:len(a)-line] == b[:len(b)-line]:
		return ownExchange
	case a[1] != b[1], a[1] != '1' && a[1] != '7' && a[2] != b[2]: // only +1 and +7 have one digit
		return abroad
	}
	return 0
}

func (call *event) end(e sipmsg.Ending) {
	switch e.Status {
	case 404, 410, 484, 604:
		call.outcome = missing
	case 408, 480, 486, 487, 600, 603, 607:
		call.outcome = unanswered
	default: // any other failure is the network's or the PBX's, and no fault of the caller
		if e.Status/100 == 2 || e.Status == 0 && e.Duration > 0 {
			call.outcome, call.seconds = answered, float32(max(e.Duration, 0).Seconds())
		}
	}
	if e.Reported || e.Status == 607 {
		call.marks |= reported
	}
	if e.ChallengePassed {
		call.marks |= testPassed
	} else if e.ChallengeFailed {
		call.marks |= testFailed
	}
}

// A moment is a time in seconds since 1970. The zero value means never.
type moment uint32

const (
	minute = 60
	day    = 24 * 60 * minute
)

func momentOf(t time.Time) moment {
	return moment(min(max(t.Unix(), 1), math.MaxUint32))
}

// within reports whether m has been set, and lies less than so many seconds before now.
func (m moment) within(seconds int64, now moment) bool {
	return m != 0 && int64(now)-int64(m) < seconds
}
