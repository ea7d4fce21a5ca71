package main

import (
	"cmp"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/calllog"
)

type result struct {
	call   *calllog.Call
	ruling sipguard.Ruling
}

// isScored reports whether the score decided, rather than a list, a report or an emergency.
func (r result) isScored() bool {
	return r.ruling.Rule == analytics.RuleScore || r.ruling.Rule == sipguard.RuleStranger
}

// A count is some calls, with what hints at their nature. A log does not say which were wanted.
type count struct {
	Name     string
	Calls    int
	Reported int // by the callee
	Brief    int // unanswered or over in a few seconds, and not reported
	Talks    int // of a minute or more, and not reported
	Highest  int // score
}

func (c *count) add(r result) {
	const brief, talk = 15 * time.Second, time.Minute
	c.Calls, c.Highest = c.Calls+1, max(c.Highest, r.ruling.Score)
	switch e := r.call.Ending; {
	case e.Reported:
		c.Reported++
	case e.Duration < brief:
		c.Brief++
	case e.Duration >= talk:
		c.Talks++
	}
}

type summary struct {
	File, Layout, From, To     string
	Outward, Internal, Skipped int

	All              count
	Actions          [sipguard.SeverityBlock + 1]count
	Reasons, Callers []count    // the commonest among the flagged calls
	Scores           [101]count // of the calls that the score decided
}

func summarise(file string, log *calllog.Log, results []result) *summary {
	s := &summary{
		File: filepath.Base(file), Layout: log.Layout,
		Outward: len(log.Calls) - len(results), Internal: log.Internal, Skipped: len(log.Problems),
	}
	if len(log.Calls) > 0 {
		s.From, s.To = log.Calls[0].Attempt.Time.Format(time.DateOnly), log.Calls[len(log.Calls)-1].Attempt.Time.Format(time.DateOnly)
	}
	for severity := range s.Actions {
		s.Actions[severity].Name = sipguard.Severity(severity).String()
	}
	reasons, callers := counts{}, counts{}
	for _, r := range results {
		s.All.add(r)
		if s.Actions[r.ruling.Severity].add(r); r.isScored() {
			s.Scores[r.ruling.Score].add(r)
		}
		if r.ruling.Severity == sipguard.SeverityPass {
			continue
		}
		if callers.add(r.call.Attempt.Caller.Identity.String(), r); !r.isScored() {
			reasons.add(ruleName(r.ruling.Rule), r)
		}
		for _, reason := range r.ruling.Reasons {
			if reason.Points > 0 {
				reasons.add(reason.Name, r)
			}
		}
	}
	s.Reasons, s.Callers = reasons.commonest(), callers.commonest()
	return s
}

// ruleName tells the callee's own report from the reason that others' reports give.
func ruleName(rule sipguard.Rule) string {
	if rule == analytics.RuleReported {
		return "reported-by-callee"
	}
	return string(rule)
}

type counts map[string]count

func (c counts) add(name string, r result) {
	n := c[name]
	n.Name = name
	n.add(r)
	c[name] = n
}

func (c counts) commonest() []count {
	const shown = 10
	all := slices.SortedFunc(maps.Values(c), func(a, b count) int { return cmp.Or(b.Calls-a.Calls, cmp.Compare(a.Name, b.Name)) })
	return all[:min(len(all), shown)]
}

func percent(part, whole int) string {
	return fmt.Sprintf("%.1f%%", 100*float64(part)/float64(max(whole, 1)))
}
