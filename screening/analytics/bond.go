package analytics

// bondLife is the seconds for which a subscriber wants whom they dialled, or talked to at length.
const bondLife = 90 * day

// A bond says that one subscriber wants one caller. The commonest false alarm is a call back.
type bond struct {
	at      moment
	tier    uint8 // a talk with the signed caller does not vouch for whoever forges its number
	dialled uint8 // 1 if the subscriber placed a call, and 2 once one was answered and counted
}

func (call *event) pair() uint64 {
	return call.caller.in(tierUnsigned).with(call.callee)
}

// bind adds to what is known of a pair, and returns what was known before.
func (m *memory) bind(call *event, b bond) (before bond) {
	if call.caller == nobody || call.callee == nobody {
		return b
	}
	kept := obtain(m.bonds, call.pair(), func(b *bond) float32 { return float32(b.at) })
	if kept.at.within(bondLife, call.at) {
		before = *kept
		b = bond{at: max(b.at, kept.at), tier: min(b.tier, kept.tier), dialled: max(b.dialled, kept.dialled)}
	}
	*kept = b
	return before
}

// dialled notes a subscriber's own call. Each subscriber speaks for a number once.
func (m *memory) dialled(call *event) {
	b := bond{at: call.at, dialled: 1}
	if call.outcome == answered {
		b.dialled = 2
	}
	if before := m.bind(call, b); b.dialled < 2 || before.dialled == 2 {
		return
	}
	dialled := m.obtainNumber(call.caller.in(tierDialled), call.at)
	if dialled.returned++; dialled.returned > 1 {
		return
	}
	for tier := range tierDialled {
		if n := m.number(call.caller.in(tier), call.at); n != nil {
			if c := m.cohorts.Get(uint64(n.cohort)); c != nil {
				c.returned++
				m.site.newcomers.returned++
			}
		}
	}
}

func (m *memory) weighBond(s *score, call *event) {
	switch b := m.bonds.Get(call.pair()); {
	case b == nil, !b.at.within(bondLife, call.at), key(b.tier) > call.caller.tier():
	case b.dialled > 0:
		s.wanted = "dialled-by-callee"
	default:
		s.wanted = "talked-with-callee"
	}
}
