package analytics

import (
	"cmp"
	"math"
	"slices"

	"github.com/sipguard/sipguard"
)

// A score gathers the reasons of one call.
type score struct {
	reasons []sipguard.Reason

	suspicion float32 // the points that experience holds against the call
	known     float32 // from 0 to 1, how much experience there is of such calls
	quiet     bool    // its cohort has clearly fewer long calls than is usual
	pardoned  bool    // its behaviour, its cohort and its looks are not held against it
	firm      bool    // there is ground to block
	wanted    string  // the reason, if the callee is known to want this caller
}

func (s *score) add(name string, points float32) {
	if rounded := int(math.Round(float64(points))); rounded != 0 {
		if s.reasons == nil {
			s.reasons = make([]sipguard.Reason, 0, 4)
		}
		s.reasons = append(s.reasons, sipguard.Reason{Name: name, Points: rounded})
	}
}

// suspect adds points from experience, if they are against the call.
func (s *score) suspect(name string, points float32) {
	if points > 0 {
		s.suspicion += points
		s.add(name, points)
	}
}

// suspectSilence adds the points for too little conversation, shared between its two causes: that
// few answer, and that those who do hang up soon. answers and talk are multiples of what is usual.
func (s *score) suspectSilence(fewAnswers, shortCalls string, points, answers, talk float32) {
	if points > 0 {
		share := ramp(1-answers, 0, max(1-talk, 0.01))
		s.suspect(fewAnswers, points*share)
		s.suspect(shortCalls, points*(1-share))
	}
}

// weighRequest adds what the request itself shows. Most of that is only a hint, which gives way as
// experience tells how such calls really go here: in a small town, most neighbours are real.
func (s *score) weighRequest(call *event) {
	if s.pardoned {
		return
	}
	if call.traits&impossible != 0 {
		s.add("impossible-number", 95)
		s.firm = s.firm || call.traits&attestedA == 0
	}
	for _, hint := range [...]struct {
		trait  uint16
		name   string
		points float32
	}{
		{unallocated, "unallocated-number", 25},
		{premium, "premium-number", 40},
		{ownNumber, "mimics-callee", 45},
		{ownExchange, "mimics-exchange", 15},
		{badSignature, "failed-signature", 35},
		{attestedC, "attestation-c", 10},
		{attestedA, "attestation-a", -10},
	} {
		if call.traits&hint.trait != 0 {
			s.add(hint.name, hint.points*(1-0.7*s.known))
		}
	}
}

func (s *score) ruling(t Thresholds) sipguard.Ruling {
	against, inFavour := s.sums()
	if s.wanted != "" {
		s.add(s.wanted, -float32(max(against-inFavour, 0)))
		against, inFavour = s.sums()
	}
	// The sum must lie between 0 and 100, so the side that is too heavy is scaled down.
	if inFavour > against {
		s.shrink(-1, inFavour, against)
	} else if against > 100+inFavour {
		s.shrink(+1, against, 100+inFavour)
	}
	slices.SortStableFunc(s.reasons, func(a, b sipguard.Reason) int { return cmp.Compare(b.Points, a.Points) })
	r := sipguard.Ruling{Rule: RuleScore, Score: min(max(against-inFavour, 0), 100)}
	if len(s.reasons) > 0 {
		r.Reasons = s.reasons
	}
	switch {
	case r.Score >= t.Block && s.firm:
		r.Severity = sipguard.SeverityBlock
	case r.Score >= t.Challenge:
		r.Severity = sipguard.SeverityChallenge
	case r.Score >= t.Label:
		r.Severity = sipguard.SeverityLabel
	}
	return r
}

func (s *score) sums() (against, inFavour int) {
	for _, reason := range s.reasons {
		against, inFavour = against+max(reason.Points, 0), inFavour+max(-reason.Points, 0)
	}
	return against, inFavour
}

// shrink scales the reasons of one sign, whose points come to from, so that they come to exactly to.
func (s *score) shrink(sign, from, to int) {
	for i, reason := range s.reasons {
		if points := sign * reason.Points; points > 0 {
			scaled := points * to / from
			s.reasons[i].Points, from, to = sign*scaled, from-points, to-scaled
		}
	}
	s.reasons = slices.DeleteFunc(s.reasons, func(reason sipguard.Reason) bool { return reason.Points == 0 })
}
