package captcha

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Challenger answers a stranger's request with a challenge, and passes the request that brings
// the right answer. It is a [sipmsg.Filter], a [sipmsg.Treatment] for a Guard, and the
// http.Handler that serves the puzzles. It is safe for concurrent use.
//
// An answer is good once, so the stack must absorb retransmissions, as any with transactions does.
type Challenger struct {
	_ [0]func() // not comparable, so that it can grow

	reloading sync.Mutex
	edition   atomic.Pointer[edition]
}

// New returns a challenger whose challenges have one test from each generator. Callers fetch
// pictures and sounds below baseURL, an HTTPS address at which you serve the challenger.
func New(baseURL string, puzzles []Generator, config Config) (*Challenger, error) {
	e, err := newEdition(baseURL, puzzles, config)
	if err != nil {
		return nil, err
	}
	c := new(Challenger)
	c.edition.Store(e)
	return c, nil
}

// Gate returns the challenger's gate, so that another kind of test can share its callers,
// failures and limits.
func (c *Challenger) Gate() *Gate {
	return c.edition.Load().gate
}

// Filter treats every caller as a stranger. To spare some, give the challenger to a Guard.
func (c *Challenger) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed(reasonNotJudged), nil
	}
	caller, err := c.edition.Load().config.Trust.Caller(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, prefixed(err)
	}
	return c.Treat(ctx, req, caller)
}

// Treat passes a request that has the right answer, a cookie or a remembered caller, and removes
// every Captcha header from it. Any other gets a challenge, whose id is the verdict's Reference,
// or is refused for one of the reasons that [Event] lists.
func (c *Challenger) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	e := c.edition.Load()
	v, err := e.gate.newVisit(req, caller)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	answers, err := e.config.Parser.FindAnswers(req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	verdict, decided, err := e.gate.admit(ctx, &v, len(answers) > 0)
	switch {
	case decided || err != nil:
	case len(answers) == 0:
		verdict, err = e.issue(ctx, &v, reasonChallenged)
	default:
		verdict, err = e.judge(ctx, &v, answers)
	}
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	return e.gate.finish(ctx, &v, verdict), nil
}

// judge goes by the first challenge among the answers that is still open. The others may be
// another proxy's, or left over from an earlier try.
func (e *edition) judge(ctx context.Context, v *visit, answers []Answer) (sipmsg.Verdict, error) {
	for len(answers) > 0 {
		var attempt []Answer
		attempt, answers = cutAttempt(answers)
		id, open, err := e.gate.spend(ctx, v, challengePurpose, attempt[0].ID)
		switch {
		case err != nil:
			return e.gate.storeFailed(ctx, v, err)
		case !open:
			continue
		case e.examOf(id).passes(id, attempt):
			v.fault = e.gate.remember(ctx, v)
			return sipmsg.Passed(reasonSolved), nil
		}
		v.fault = e.gate.fail(ctx, v)
		if verdict, decided, err := e.gate.penalty(ctx, v); decided || err != nil {
			return verdict, err
		}
		return e.issue(ctx, v, reasonWrongAnswer)
	}
	// No answer was looked at, so nothing was guessed and no failure counts.
	return e.issue(ctx, v, reasonStale)
}

// cutAttempt separates the answers that have the first one's id from the rest.
func cutAttempt(answers []Answer) (attempt, rest []Answer) {
	for _, answer := range answers {
		if answer.ID == answers[0].ID {
			attempt = append(attempt, answer)
		} else {
			rest = append(rest, answer)
		}
	}
	return attempt, rest
}
