package analytics

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// The rules of the engine's two steps.
const (
	RuleScore    sipguard.Rule = "analytics" // the score reached a threshold
	RuleReported sipguard.Rule = "reported"  // the callee has reported this caller
)

// An Engine scores calls and learns from how they end. It is a [sipguard.Step] and a
// [sipmsg.Learner]. It answers from memory, and is safe for concurrent use.
type Engine struct {
	config  Config
	plan    *dialplan.Plan
	replica *replica // nil without a store

	mu     sync.Mutex
	memory *memory
}

// New returns an engine that knows nothing yet. [Engine.Sync] fetches what its store holds.
func New(config Config) (*Engine, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, err
	}
	plan, err := dialplan.New("")
	if err != nil {
		return nil, fmt.Errorf("analytics: %w", err)
	}
	e := &Engine{config: config, plan: plan, memory: newMemory(config.MaxNumbers)}
	if config.Store != nil {
		e.replica = newReplica("analytics", config.Store, e, config.Logger)
	}
	return e, nil
}

// Judge scores a call, and notes whom its caller tried to reach. It decides only if the score
// reaches a threshold. The reasons' points add up to the score, the greatest first.
func (e *Engine) Judge(ctx context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
	if a.Outward {
		return sipguard.Ruling{}, false
	}
	call := e.describe(eventAttempt, a)
	var s score

	e.mu.Lock()
	caller, familiarity, isNews := e.memory.visit(&call)
	e.memory.weigh(&s, &call, caller, familiarity)
	if isNews && s.suspicion < float32(e.config.Thresholds.Challenge) {
		call.marks = ringing
		caller.changeOpen(call.at, +1)
	}
	e.mu.Unlock()

	if isNews {
		e.publish(&call)
	}
	s.weighRequest(&call)
	for _, signal := range e.config.Signals {
		points := min(max(signal.Points(ctx, a), -100), 100)
		s.add(signal.Name, float32(points))
		s.firm = s.firm || signal.MayBlock && points > 0
	}
	ruling := s.ruling(e.config.Thresholds)
	return ruling, ruling.Severity > sipguard.SeverityPass
}

// Ended learns from a call that was let through, or that a subscriber placed. Tell it once for each
// call. A report or a challenge's result may come on its own, with no Status.
func (e *Engine) Ended(a sipmsg.Attempt, ending sipmsg.Ending) {
	if !a.Outward {
		call := e.describe(eventEnding, &a)
		call.end(ending)
		e.learn(&call)
		return
	}
	// The far side's 607 says nothing about anyone who calls us.
	call := event{kind: eventOutward, at: e.moment(a.Time), caller: keyOf(a.Callee)}
	call.end(sipmsg.Ending{Status: ending.Status, Duration: ending.Duration})
	for subscriber := range a.Presented() {
		if call.callee = keyOf(subscriber); call.caller != nobody && call.callee != nobody && call.outcome != missing {
			e.learn(&call)
			call.outcome = untold // one person's other numbers are no further people
		}
	}
}

// Forgive clears a caller's score, as after an appeal. For 30 days only new reports and failed tests
// count against it. A subscriber's own report still keeps the caller from that subscriber.
func (e *Engine) Forgive(caller sipmsg.Identity) {
	e.learn(&event{kind: eventPardon, at: e.moment(time.Time{}), caller: keyOf(caller)})
}

func (e *Engine) learn(call *event) {
	e.mu.Lock()
	e.memory.apply(call)
	e.mu.Unlock()
	e.publish(call)
}

func (e *Engine) moment(t time.Time) moment {
	if t.IsZero() {
		t = e.config.Now()
	}
	return momentOf(t)
}

// Stats are the figures of an [Engine] or an [EmergencyLog], for metrics.
type Stats struct {
	_ [0]func() // not comparable, so that it can grow

	Numbers  int   `json:"numbers"`  // the records in memory
	Failures int64 `json:"failures"` // the exchanges with a store that failed
	Dropped  int64 `json:"dropped"`  // the events that a store never got, since it was down for long
}

// Stats returns the figures.
func (e *Engine) Stats() Stats {
	e.mu.Lock()
	stats := Stats{Numbers: e.memory.numbers.Len() + e.memory.overflow.Len()}
	e.mu.Unlock()
	if e.replica != nil {
		e.replica.count(&stats)
	}
	return stats
}
