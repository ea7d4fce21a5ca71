package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

func writeText(w io.Writer, s *summary) error {
	var b strings.Builder
	line := func(format string, args ...any) { b.WriteString(fmt.Sprintf(format, args...) + "\n") }
	line("%s (%s): %d incoming calls, %d outward, %d internal, %d bad rows", s.File, s.Layout, s.All.Calls, s.Outward, s.Internal, s.Skipped)
	if s.From != "" {
		line("From %s to %s", s.From, s.To)
	}
	for _, table := range []struct {
		title string
		rows  []count
	}{{"Action", s.Actions[:]}, {"Commonest reasons to flag", s.Reasons}, {"Most-flagged callers", s.Callers}} {
		if len(table.rows) > 0 {
			line("\n%-28s %8s %7s %9s %13s", table.title, "calls", "share", "reported", "talked 1 min")
		}
		for _, c := range table.rows {
			line("  %-26s %8d %7s %9d %13d", c.Name, c.Calls, percent(c.Calls, s.All.Calls), c.Reported, c.Talks)
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// writeCSV writes the calls in the file's order. Where no score decided, the reason is the rule that did.
func writeCSV(w io.Writer, results []result) error {
	slices.SortFunc(results, func(a, b result) int { return cmp.Compare(a.call.Line, b.call.Line) })
	out := csv.NewWriter(w)
	err := out.Write([]string{"line", "action", "score", "reasons"})
	var reasons []string
	for i := 0; i < len(results) && err == nil; i++ {
		r := results[i]
		if reasons = reasons[:0]; !r.isScored() {
			reasons = append(reasons, ruleName(r.ruling.Rule))
		}
		for _, reason := range r.ruling.Reasons {
			reasons = append(reasons, reason.String())
		}
		err = out.Write([]string{strconv.Itoa(r.call.Line), r.ruling.Severity.String(), strconv.Itoa(r.ruling.Score), strings.Join(reasons, " ")})
	}
	out.Flush()
	return cmp.Or(err, out.Error())
}
