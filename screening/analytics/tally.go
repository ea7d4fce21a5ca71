package analytics

import "math"

// halfLife is the seconds in which every count fades to half, since numbers change hands.
const halfLife = 7 * day

// A tally counts how some calls ended.
type tally struct {
	at moment // when the counts were last faded

	ended    float32 // calls to callees who exist
	answered float32
	held     float32 // each conversation's worth, from 0 for a moment to 1 for a long one
	long     float32
	missing  float32
	reported float32
	returned float32 // callers whom a subscriber rang
	passed   float32
	failed   float32
}

// fading returns what is left by now of a count that was made then.
func fading(then, now moment) float32 {
	if now <= then {
		return 1
	}
	return float32(math.Exp2(-float64(now-then) / halfLife))
}

// fade brings the counts up to date, and returns the factor. It moves in steps of some minutes, since
// a factor too near to 1 is lost in rounding.
func (t *tally) fade(now moment) float32 {
	if t.at.within(10*minute, now) {
		return 1
	}
	factor := fading(t.at, now)
	t.at = now
	t.scale(factor)
	return factor
}

func (t *tally) scale(factor float32) {
	for _, count := range t.counts() {
		*count *= factor
	}
}

func (t *tally) counts() [9]*float32 {
	return [...]*float32{&t.ended, &t.answered, &t.held, &t.long, &t.missing, &t.reported, &t.returned, &t.passed, &t.failed}
}

// limit keeps to about the latest so many calls, so that a busy tally still follows a change.
func (t *tally) limit(calls float32) float32 {
	factor := min(1, calls/max(t.ended+t.missing, 1))
	t.scale(factor)
	return factor
}

// count adds a call, but for its report. usual is the seconds of the site's [norm].
func (t *tally) count(call *event, usual float32) {
	switch call.outcome {
	case missing:
		t.missing++
	case unanswered:
		t.ended++
	case answered:
		t.ended++
		t.answered++
		if call.marks&reported == 0 {
			square := call.seconds * call.seconds
			t.held += square / (square + usual*usual/4)
			if call.seconds > 0.75*usual {
				t.long++
			}
		}
	}
	if call.marks&testPassed != 0 {
		t.passed++
	}
	if call.marks&testFailed != 0 {
		t.failed++
	}
}

// A site holds the figures with which every caller is compared. Only calls that look ordinary go
// into them, or a flood of spam would become the norm.
type site struct {
	all              tally
	seconds, squares float32 // the lengths of all, and their squares
	newcomers        tally   // the first calls of new numbers: a stranger is not expected to talk like a friend
	callees          uint64
	volume           float32 // the calls of all, faded but not limited
}

// A norm is what an ordinary call comes to on average.
type norm struct {
	seconds, answered, held, long, missing, reported, returned float32
}

// voicemail goes from 0 to 1 as nearly every call is answered, so that only a call's length tells.
func (n *norm) voicemail() float32 { return ramp(n.answered, 0.7, 0.9) }

// rarestReport is the least share of wanted calls that is taken to be reported, by a slip or a grudge.
const rarestReport = 0.004

// norm starts from a guess, which a few dozen calls outweigh. Rare things take longer to measure.
func (s *site) norm() norm {
	const few, many = 40, 400
	mean := func(sum, calls, guess, weight float32) float32 { return (sum + guess*weight) / (calls + weight) }
	n := &s.newcomers
	return norm{
		// The length of the call in which the average second is spent. However many calls are brief, they hardly move it.
		seconds:  max(mean(s.squares, s.seconds, 240, few*minute)/4, 1),
		answered: mean(n.answered, n.ended, 0.5, few),
		held:     mean(n.held, n.ended, 0.3, few),
		long:     mean(n.long, n.ended, 0.2, few),
		returned: mean(n.returned, n.ended, 0.05, few),
		missing:  mean(n.missing, n.ended+n.missing, 0.02, many),
		reported: min(max(mean(s.all.reported, s.all.ended, 0.005, many), rarestReport), 0.1),
	}
}

func (s *site) count(call *event, familiarity familiarity, report float32) {
	const (
		remembered = 5000
		longest    = 10 * minute // so that one conference does not move the mean
	)
	usual := s.norm().seconds
	faded := s.all.fade(call.at)
	s.volume = faded*s.volume + 1
	factor, length := faded*s.all.limit(remembered), min(call.seconds, longest)
	s.seconds, s.squares = factor*s.seconds+length, factor*s.squares+length*length
	s.all.count(call, usual)
	s.all.reported += report
	s.callees |= call.callee.bit()
	if familiarity == firstCall {
		s.newcomers.fade(call.at)
		s.newcomers.limit(remembered)
		s.newcomers.count(call, usual)
	}
}
