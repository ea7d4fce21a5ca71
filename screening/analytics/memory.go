package analytics

import (
	"github.com/sipguard/sipguard/screening/analytics/internal/table"
)

// memory is all that an engine knows. Each table has its own cap, so that what a stranger can add
// at will never takes the room of what subscribers did.
type memory struct {
	site     site
	numbers  *table.Table[number]
	overflow *table.Table[number] // newcomers for whom numbers would give up nothing
	cohorts  *table.Table[cohort]

	visits      *table.Table[moment] // when a caller first tried a callee, beyond its first callee
	bonds       *table.Table[bond]
	reports     *table.Table[report]
	subscribers *table.Table[subscriber]
}

func newMemory(limit int) *memory {
	const least = 64
	part := func(n int) int { return max(limit/n, least) }
	return &memory{
		numbers: table.New[number](limit), overflow: table.New[number](part(8)), cohorts: table.New[cohort](part(64)),
		visits: table.New[moment](part(1)), bonds: table.New[bond](part(2)),
		reports: table.New[report](part(2)), subscribers: table.New[subscriber](part(4)),
	}
}

// obtain returns a key's value, and adds it if need be at the cost of the least worthy.
func obtain[V any](t *table.Table[V], key uint64, worth func(*V) float32) *V {
	if value := t.Get(key); value != nil {
		return value
	}
	return t.Add(key, 0, true, worth)
}

func (m *memory) apply(call *event) {
	switch call.kind {
	case eventAttempt:
		if caller, _, _ := m.visit(call); caller != nil && call.marks&ringing != 0 {
			caller.changeOpen(call.at, +1)
		}
	case eventEnding:
		m.ended(call)
	case eventOutward:
		m.dialled(call)
	case eventRetraction:
		m.retract(call)
	case eventPardon:
		m.pardon(call)
	}
}

func (m *memory) ended(call *event) {
	caller, familiarity, _ := m.visit(call)
	usual := m.site.norm()
	var s score
	m.weigh(&s, call, caller, familiarity)

	var report float32
	if call.marks&reported != 0 {
		report = m.report(call)
	} else if call.seconds >= min(max(1.5*usual.seconds, minute), 3*minute) {
		m.bind(call, bond{at: call.at, tier: uint8(call.caller.tier())})
	}
	if call.outcome == answered || call.outcome == unanswered {
		m.rang(call)
	}
	if caller != nil {
		caller.count(call, usual.seconds)
		if caller.reported += report; call.outcome != untold {
			caller.changeOpen(call.at, -1)
		}
	}
	if familiarity == bulk || caller != nil && caller.ended+caller.missing > caller.callees+3 {
		return // one busy number would drown the others in its cohort, and in the site's figures
	}
	for _, key := range call.cohorts(familiarity) {
		obtain(m.cohorts, uint64(key), func(c *cohort) float32 { return c.ended * fading(c.at, call.at) }).add(call, usual.seconds, report)
	}
	if s.suspicion < ordinary && !s.quiet && call.traits&impossible == 0 {
		m.site.count(call, familiarity, report)
	}
}

// ordinary is the points against a call under which it goes into the site's figures.
const ordinary = 15

// weigh adds to a score what experience says of a call.
func (m *memory) weigh(s *score, call *event, caller *number, familiarity familiarity) {
	usual := m.site.norm()
	if caller != nil {
		m.weighNumber(s, call, caller, &usual)
		m.weighBond(s, call)
	}
	if familiarity != bulk && !s.pardoned {
		m.weighCohort(s, call, familiarity, &usual)
	}
}
