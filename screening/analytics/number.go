package analytics

import "math"

// A number is the record of one caller in one tier.
type number struct {
	tally
	callees float32 // how many different ones it tried
	first   uint32  // the first of them, which saves most numbers an entry among the visits
	since   moment
	cohort  uint32 // that of its first call

	open   float32 // the calls that have not ended yet, as of openAt
	openAt moment
}

// changeOpen keeps count of the calls in progress. Those whose end is never told lapse within the hour.
func (n *number) changeOpen(now moment, change float32) {
	const lapse = 15 * minute
	if n.open > 0 && now > n.openAt {
		n.open *= float32(math.Exp2(-float64(now-n.openAt) / lapse))
	}
	n.open, n.openAt = max(n.open+change, 0), max(n.openAt, now)
}

// age returns the seconds since its first call.
func (n *number) age(now moment) float32 { return float32(int64(now) - int64(n.since)) }

func (n *number) isBursting(now moment) bool { return n.age(now) < (n.callees-1)*burstPace }

// familiarity says how far a caller is known when it calls.
type familiarity uint8

const (
	firstCall familiarity = iota // it has called nobody else
	spreading                    // it has called a few others
	repeated                     // it has called this callee before
	bulk                         // it has called so many that its own record says more than its cohort's
	bursting                     // it is calling a few others all at once, as an alert begins
	trickling                    // it has called a few others over days, as a small business does
)

const (
	bulkCallees = 12

	// burstPace is the most seconds from one callee to the next in a burst.
	burstPace = 2 * minute

	// newFor is the seconds for which a number is new. A dialler gets far beyond a few callees in that time.
	newFor = day / 2

	// A retry, or the second INVITE of a challenge, does not make a caller familiar.
	sameCall = 30 * minute
)

// number returns a record as of now, or nil.
func (m *memory) number(k key, now moment) *number {
	n := m.numbers.Get(uint64(k))
	if n == nil && m.overflow.Len() > 0 {
		n = m.overflow.Get(uint64(k))
	}
	if n != nil {
		n.callees *= n.fade(now)
	}
	return n
}

// obtainNumber makes a record if there is none. A new number displaces only one that says as little.
func (m *memory) obtainNumber(k key, now moment) *number {
	if n := m.number(k, now); n != nil {
		return n
	}
	worth := func(n *number) float32 {
		return (n.callees + n.long + n.failed + n.passed + 4*(n.returned+n.reported)) * fading(n.at, now)
	}
	n := m.numbers.Add(uint64(k), 1, false, worth)
	if n == nil {
		n = m.overflow.Add(uint64(k), 1, true, worth)
	}
	n.at = now
	return n
}

// visit notes that a caller tried a callee. It reports whether that is news. A withheld number has
// no record.
func (m *memory) visit(call *event) (n *number, f familiarity, isNews bool) {
	if call.caller == nobody {
		return nil, firstCall, false
	}
	const forgotten = 0.02 // what is left of one call after six weeks
	n = m.obtainNumber(call.caller, call.at)
	if n.callees < forgotten {
		n.first, n.since, n.cohort, isNews = call.callee.short(), call.at, call.cohorts(firstCall)[0], true
	}
	since, f := n.since, firstCall
	if n.first != call.callee.short() {
		visit := obtain(m.visits, call.caller.with(call.callee), func(*moment) float32 { return 0 })
		if isNews = !visit.within(2*halfLife, call.at) || *visit < n.since; isNews {
			*visit = call.at
		}
		since, f = *visit, spreading
	}
	if isNews {
		n.callees++
	}
	switch n.callees = max(n.callees, 1); {
	case n.callees > bulkCallees:
		f = bulk
	case !since.within(sameCall, call.at):
		f = repeated
	case f == spreading && n.isBursting(call.at):
		f = bursting
	case f == spreading && n.age(call.at) > newFor:
		f = trickling
	}
	return n, f, isNews
}

func (m *memory) weighNumber(s *score, call *event, own *number, usual *norm) {
	own.changeOpen(call.at, 0)
	n, shielded := *own, false
	for tier := call.caller.tier() + 1; tier <= tierVouched; tier++ {
		switch better := m.number(call.caller.in(tier), call.at); {
		case better == nil:
		case better.isEstablished(&n, usual):
			shielded = true
		default:
			n.pool(better)
		}
	}
	var fans float32
	if dialled := m.number(call.caller.in(tierDialled), call.at); dialled != nil && !shielded {
		fans, s.pardoned = dialled.returned, dialled.since.within(pardonLife, call.at)
	}
	if shielded {
		// Its owner signs, so this call borrows neither the owner's record nor its call-backs.
		s.suspect("usually-signed", 20)
	}
	before := s.suspicion
	if !s.pardoned {
		n.weighBehaviour(s, usual, call.at, m.expectedTalk(call, own, usual))
	}
	behaviour := s.suspicion - before
	s.add("called-back", -25*ramp(fans/n.callees, 0.005, 0.04)*ramp(fans, 0, 3))
	s.suspect("failed-tests", 15*min(n.failed-2*n.passed, 3))
	s.add("passed-tests", -20*ramp(n.passed-n.failed/2, 0, 1))

	if n.reported > 0 {
		evidence := n.evidence(usual.reported)
		s.suspect("reported", min(7*evidence, 100))
		s.firm = evidence >= 9-5*ramp(behaviour, 20, 60) && n.reported > 3.2 && n.reported > fans
	}
}

// evidence weighs the reports against the calls that nobody reported. It is the logarithm of how much
// likelier they are for a nuisance, who is reported many times as often as is usual, than for others.
func (n *number) evidence(usual float32) float32 {
	nuisance := min(max(n.reported/max(n.ended, 1), 6*usual, 14*rarestReport), 14*usual, 0.6)
	return n.reported*ln(nuisance/usual) + max(n.ended-n.reported, 0)*ln((1-nuisance)/(1-usual))
}

// isEstablished reports whether n is a number's real traffic, and other an exception: n has a
// record of wanted calls that is older than other.
func (n *number) isEstablished(other *number, usual *norm) bool {
	return n.ended >= bulkCallees && n.held > 0.4*usual.held*n.ended && !n.since.within(day, other.since)
}

func (n *number) pool(other *number) {
	n.callees += other.callees
	theirs := other.counts()
	for i, count := range n.counts() {
		*count += *theirs[i]
	}
}

func (n *number) weighBehaviour(s *score, usual *norm, now moment, expectedTalk float32) {
	s.suspect("many-callees", 12*ramp(n.callees, 2, 12))

	// Ringing one person again and again is no campaign, so each callee counts for two calls at most.
	calls := n.ended + n.missing
	if calls == 0 {
		return
	}
	weight := min(1, 2*max(n.callees-1, 0)/calls)
	// In a burst, such as an emergency alert, the brief calls end first. So those still open count as
	// fairly long, and a number's first minutes say less.
	doubt := 2.5 * (1 + ramp(n.age(now), 30*minute, 5*minute))
	talk := usual.held + usual.long
	held := compare(weight*(n.held+n.long)+n.open, (weight*n.ended+n.open)*talk, doubt, 1)
	// That measure is the quicker one, but voicemail lends every caller a little of it.
	long := compare(weight*n.long+n.open/2, (weight*n.ended+n.open)*usual.long, doubt-0.5, expectedTalk)
	answers := compare(weight*n.answered, weight*n.ended*usual.answered, 4+n.open*usual.answered, 1)
	silence := 50*max(ramp(held, 0.5, 0.25), usual.voicemail()*ramp(long, 0.42, 0.2)) + 12*ramp(answers, 0.85, 0.55)
	s.suspectSilence("few-answers", "short-calls", silence, answers, held)
	s.add("long-calls", -20*ramp(held, 0.5, 1)*ramp(weight*n.ended, 4, 40))
	s.suspect("missing-callees", 55*ramp(weight*n.missing/(weight*calls+6)-2*usual.missing, 0.1, 0.45))
	s.known = max(s.known, ramp(weight*n.ended, 4, 40))
}

// compare returns got as a share of what was expected. While little was expected it stays near to
// prior: doubt is how much must be expected for the two to count alike.
func compare(got, expected, doubt, prior float32) float32 {
	return (got + doubt*prior) / (expected + doubt)
}

// ramp goes from 0 to 1 as x goes from one value to the other.
func ramp(x, from, to float32) float32 {
	return min(max((x-from)/(to-from), 0), 1)
}

func ln(x float32) float32 { return float32(math.Log(float64(x))) }
