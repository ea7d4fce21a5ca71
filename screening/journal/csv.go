package journal

import (
	"context"
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
)

// Export writes every row that matches as CSV, newest first, whatever the query's Limit. A cell
// that a spreadsheet would take for a formula or a number, such as +12025550100, starts with an
// apostrophe. Nothing is written if the first page cannot be read.
func (j *Journal) Export(ctx context.Context, w io.Writer, q Query) error {
	out := csv.NewWriter(w)
	records := [][]string{{"time", "caller", "callee", "action", "rule", "score", "reasons", "reference", "count", "last", "proof", "dry_run"}}
	for q.Limit = maxBatch; ; records = nil {
		rows, err := j.Find(ctx, q)
		if err != nil {
			return err
		}
		for _, row := range rows {
			records, q.Before = append(records, row.cells()), row.ID
		}
		if err := out.WriteAll(records); err != nil || len(rows) < q.Limit {
			return err
		}
	}
}

func (r *Row) cells() []string {
	reasons := make([]string, len(r.Reasons))
	for i, reason := range r.Reasons {
		reasons[i] = reason.String()
	}
	return []string{
		r.Time.Format(time.RFC3339), textCell(r.Caller.String()), textCell(r.Callee.String()), textCell(string(r.Action)), textCell(string(r.Rule)),
		strconv.Itoa(r.Score), textCell(strings.Join(reasons, " ")), textCell(r.Reference),
		strconv.Itoa(r.Count), r.Last.Format(time.RFC3339), r.Proof.String(), strconv.FormatBool(r.DryRun),
	}
}

// textCell keeps a stranger's text from running in a spreadsheet. Where a semicolon is the
// separator, what follows one starts a cell, so that is guarded too.
func textCell(text string) string {
	pieces := strings.Split(text, ";")
	for i, piece := range pieces {
		if piece = strings.TrimLeft(piece, " \t\r\n\""); piece != "" && strings.ContainsAny(piece[:1], "=+-@") {
			pieces[i] = "'" + pieces[i]
		}
	}
	return strings.Join(pieces, ";")
}
