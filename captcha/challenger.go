package captcha

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Challenger answers a stranger's request with a challenge, and passes the request that brings
// the right answer. It is a [sipmsg.Filter], a [sipmsg.Treatment] for a Guard, and the
// http.Handler that serves the puzzles. It is safe for concurrent use.
//
// An answer is good once, so the stack must absorb retransmissions, as any with transactions does.
type Challenger struct {
	gate       *Gate
	config     Config
	baseURL    string // ends with a slash
	generators []Generator

	downloaders        *limiter
	downloads, renders chan struct{} // each holds one value for each that is under way
}

// New returns a challenger whose challenges have one test from each generator. Callers fetch
// pictures and sounds below baseURL, an HTTPS address at which you serve the challenger.
func New(baseURL string, puzzles []Generator, config Config) (*Challenger, error) {
	u, err := url.Parse(baseURL)
	if err != nil || u.Scheme != "https" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(baseURL, "?#") {
		return nil, fmt.Errorf("captcha: baseURL is %q, not an HTTPS URL with only a host and a path", baseURL)
	}
	config.Required, config.Inline = slices.Clone(config.Required), slices.Clone(config.Inline)
	gate, err := NewGate(config)
	if err != nil {
		return nil, err
	}
	c := &Challenger{
		gate:        gate,
		config:      gate.config,
		baseURL:     strings.TrimRight(u.String(), "/") + "/",
		generators:  slices.Clone(puzzles),
		downloaders: newLimiter(gate.config),
		downloads:   make(chan struct{}, gate.config.MaxDownloads),
		renders:     make(chan struct{}, gate.config.MaxRenders),
	}
	if _, err := linkHeader(c.baseURL); err != nil {
		return nil, fmt.Errorf("captcha: baseURL: %w", err)
	}
	if err := c.checkPuzzles(); err != nil {
		return nil, err
	}
	return c, nil
}

// Gate returns the challenger's gate, so that another kind of test can share its callers,
// failures and limits.
func (c *Challenger) Gate() *Gate {
	return c.gate
}

// Filter treats every caller as a stranger. To spare some, give the challenger to a Guard.
func (c *Challenger) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed(reasonNotJudged), nil
	}
	caller, err := c.config.Trust.Caller(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, prefixed(err)
	}
	return c.Treat(ctx, req, caller)
}

// Treat passes a request that has the right answer, a cookie or a remembered caller, and removes
// every Captcha header from it. Any other gets a challenge, whose id is the verdict's Reference,
// or is refused for one of the reasons that [Event] lists.
func (c *Challenger) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	v, err := newVisit(req, caller)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	answers, err := c.config.Parser.FindAnswers(req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	verdict, decided, err := c.gate.admit(ctx, &v, len(answers) > 0)
	switch {
	case decided || err != nil:
	case len(answers) == 0:
		verdict, err = c.issue(ctx, &v, reasonChallenged)
	default:
		verdict, err = c.judge(ctx, &v, answers)
	}
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	return c.gate.finish(ctx, &v, verdict), nil
}

// judge goes by the first challenge among the answers that is still open. The others may be
// another proxy's, or left over from an earlier try.
func (c *Challenger) judge(ctx context.Context, v *visit, answers []Answer) (sipmsg.Verdict, error) {
	for len(answers) > 0 {
		var attempt []Answer
		attempt, answers = cutAttempt(answers)
		id, open, err := c.gate.spend(ctx, v, challengePurpose, attempt[0].ID)
		switch {
		case err != nil:
			return c.gate.storeFailed(ctx, v, err)
		case !open:
			continue
		case c.grade(id, attempt):
			v.fault = c.gate.remember(ctx, v)
			return sipmsg.Passed(reasonSolved), nil
		}
		v.fault = c.gate.fail(ctx, v)
		if verdict, decided, err := c.gate.penalty(ctx, v); decided || err != nil {
			return verdict, err
		}
		return c.issue(ctx, v, reasonWrongAnswer)
	}
	// No answer was looked at, so nothing was guessed and no failure counts.
	return c.issue(ctx, v, reasonStale)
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
