package analytics

import (
	"math/bits"

	"github.com/sipguard/sipguard/screening/analytics/internal/table"
)

// A cohort is the calls that are alike in route, traits and familiarity. Spammers change numbers
// far more easily than any of those.
type cohort struct {
	tally
	callers, callees, reporters uint64  // sets of [key.bit]
	volume                      float32 // its calls, faded but not limited, to compare with the site's
}

func (c *cohort) fade(now moment) { c.volume *= c.tally.fade(now) }

// cohorts returns the keys of a call's cohort, and of the wider one that takes in every route. That
// speaks for a route of which little is known.
func (call *event) cohorts(f familiarity) [2]uint32 {
	const anyRoute = 1 << 24
	kind := uint64(call.traits)<<8 | uint64(f)
	return [...]uint32{uint32(table.Mix(uint64(call.route)<<32 | kind)), uint32(table.Mix(anyRoute | kind))}
}

func (c *cohort) add(call *event, usualSeconds, report float32) {
	const remembered, forgotten = 800, 0.5
	c.fade(call.at)
	c.limit(remembered)
	if c.ended+c.missing < forgotten {
		c.callers, c.callees = 0, 0
	}
	if c.reported < forgotten {
		c.reporters = 0
	}
	c.count(call, usualSeconds)
	c.volume++
	c.callers |= call.caller.bit()
	c.callees |= call.callee.bit()
	if report > 0 {
		c.reported += report
		c.reporters |= call.callee.bit()
	}
}

// A standing is a cohort's figures, each as a multiple of what is usual.
type standing struct {
	long, answered, reported, returned, missing float32
}

// average is the standing of a cohort of which nothing is known.
func average() standing { return standing{1, 1, 1, 1, 1} }

func (c *cohort) standing(usual *norm, prior standing) standing {
	return standing{
		// Whoever passes a test is as good a sign as a long call, and it is all that a challenged cohort can show.
		long:     compare(c.long+c.passed*usual.long, (c.ended+c.failed)*usual.long, 2, prior.long),
		answered: compare(c.answered, c.ended*usual.answered, 6, prior.answered),
		reported: compare(c.reported, c.ended*usual.reported, 0.3, prior.reported),
		returned: compare(c.returned, c.ended*usual.returned, 3, prior.returned),
		missing:  compare(c.missing, (c.ended+c.missing)*usual.missing, 0.3, prior.missing),
	}
}

func (s standing) towards(other standing, part float32) standing {
	mix := func(a, b float32) float32 { return a + part*(b-a) }
	return standing{
		mix(s.long, other.long), mix(s.answered, other.answered), mix(s.reported, other.reported),
		mix(s.returned, other.returned), mix(s.missing, other.missing),
	}
}

// cohort returns a record as of now, which is empty if there is none.
func (m *memory) cohort(key uint32, now moment) cohort {
	c := m.cohorts.Get(uint64(key))
	if c == nil {
		return cohort{}
	}
	c.fade(now)
	return *c
}

// weighCohort estimates how much of the cohort is unwanted. Hardly any unwanted call is a long one,
// so a cohort with a fifth of the usual long calls is about four fifths unwanted.
func (m *memory) weighCohort(s *score, call *event, f familiarity, usual *norm) {
	keys := call.cohorts(f)
	own, wide := m.cohort(keys[0], call.at), m.cohort(keys[1], call.at)
	if wide.at == 0 {
		return
	}
	// The wider cohort adds nothing where it is mostly this one's own calls.
	prior := wide.standing(usual, average()).towards(average(), ramp(own.ended+own.missing, 0, wide.ended+wide.missing+1))
	st := own.standing(usual, prior)
	known := ramp(own.ended*usual.long, 2, 12)

	// What only one or two of the site's subscribers get, such as a fax line's calls, says nothing of
	// other callers. Nor does what only one or two numbers did.
	reach := ramp(size(own.callees|wide.callees), 0, min(max(size(m.site.callees), 1), 6))
	if call.caller != nobody {
		reach *= ramp(size(own.callers|wide.callers), 1, 5)
	}
	var benefit float32
	switch {
	case f != firstCall:
	case call.traits&^(attestedA|attestedB) == 0:
		// First calls with nothing odd about them, on the only route, take in a good part of all wanted
		// strangers. A mistake there costs the most, so they need a worse record.
		benefit = 0.08 * ramp(own.long, 0.8*wide.long, 0.95*wide.long+1)
	case call.traits&suspicious != 0:
		// Where the request and experience agree, and few of the site's wanted calls look like this on
		// any route, it is enough that a clear majority is unwanted. To show that takes more calls.
		stake := wide.volume * wide.standing(usual, average()).long / max(m.site.volume, 1)
		benefit = -0.14 * ramp(stake, 0.02, 0.01) * ramp(own.ended*usual.long, 12, 30)
	}
	silence := (58+10*usual.voicemail())*ramp(st.long+benefit, 0.5, 0.14) + 10*ramp(st.answered, 0.85, 0.55)
	s.suspectSilence("cohort-few-answers", "cohort-short-calls", reach*silence, st.answered, st.long)
	s.suspect("cohort-reported", reach*30*ramp(st.reported, 6, 20)*ramp(size(own.reporters|wide.reporters), 2, 6))
	s.suspect("cohort-missing-callees", reach*45*ramp((st.missing-2)*usual.missing, 0.1, 0.5))
	s.add("cohort-called-back", -15*ramp(st.returned, 1, 2))
	s.known, s.quiet = max(s.known, known), st.long < 0.6
}

// expectedTalk returns the long calls that a new bulk caller is likely to have, as a multiple of what
// is usual: those that others like it had when they began. Without it, a dialler would be cleared on
// leaving their cohort, until it had a record of its own.
func (m *memory) expectedTalk(call *event, n *number, usual *norm) float32 {
	if n.callees <= bulkCallees || n.age(call.at) > newFor || n.isBursting(call.at) {
		return 1
	}
	c := m.cohort(call.cohorts(spreading)[1], call.at)
	return min(c.standing(usual, average()).long, 1)
}

func size(set uint64) float32 { return float32(bits.OnesCount64(set)) }
