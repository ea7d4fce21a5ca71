package admin

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/screening/journal"
)

// A call is a row as the API and the pages show it.
type call struct {
	journal.Row
	Proof    string   `json:"proof"`
	Crowding struct{} `json:"crowding,omitzero"` // hides the row's
}

func callOf(row journal.Row) call {
	return call{Row: row, Proof: row.Proof.String()}
}

func recordedActions() []journal.Action {
	return []journal.Action{journal.Label, journal.Divert, journal.Challenge, journal.Block}
}

func (s *server) readCallQuery(query url.Values) (q journal.Query, err error) {
	var errs [6]error
	q.Callee, errs[0] = s.identity("subscriber", query.Get("subscriber"))
	q.Caller, errs[1] = s.identity("caller", query.Get("caller"))
	q.Since, errs[2] = readTime("since", query.Get("since"))
	q.Until, errs[3] = readTime("until", query.Get("until"))
	q.Before, errs[4] = readNumber(query, "page")
	q.Limit, errs[5] = readLimit(query)
	q.Reference, q.Action = strings.TrimSpace(query.Get("reference")), journal.Action(query.Get("action"))
	switch {
	case q.Action != "" && !slices.Contains(recordedActions(), q.Action):
		return q, badRequest("action is %.64q, not label, divert, challenge or block", q.Action)
	case len(q.Reference) > maxQuotedBytes:
		return q, badRequest("reference is longer than %d bytes", maxQuotedBytes)
	}
	return q, cmp.Or(errs[:]...)
}

// findCalls takes a reference as a caller quotes it, link and all.
func (s *server) findCalls(ctx context.Context, q journal.Query) (calls []call, next string, err error) {
	var rows []journal.Row
	limit := q.Limit
	if record, unknown := s.Blocker.Open(q.Reference); unknown == nil {
		rows, err = s.rowOf(ctx, record)
		rows = slices.DeleteFunc(rows, func(row journal.Row) bool {
			return cmp.Or(q.Caller, row.Caller) != row.Caller || cmp.Or(q.Callee, row.Callee) != row.Callee || cmp.Or(q.Action, row.Action) != row.Action
		})
	} else {
		q.Limit++
		rows, err = s.Journal.Find(ctx, q)
	}
	rows, next = cutPage(rows, limit, func(row journal.Row) string { return strconv.FormatInt(row.ID, 10) })
	return mapped(rows, callOf), next, err
}

func (s *server) listCalls(w http.ResponseWriter, r *http.Request) error {
	// A filter that was dropped unseen would give one subscriber everyone's calls.
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return badRequest("the query cannot be read: %v", err)
	}
	for name := range query {
		if !slices.Contains([]string{"subscriber", "caller", "reference", "action", "since", "until", "page", "limit"}, name) {
			return badRequest("there is no parameter %.64q", name)
		}
	}
	q, err := s.readCallQuery(query)
	if err != nil {
		return err
	}
	calls, next, err := s.findCalls(r.Context(), q)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		Calls []call `json:"calls"`
		Next  string `json:"next,omitempty"`
	}{calls, next})
}

func (s *server) listTallies(w http.ResponseWriter, r *http.Request) error {
	since, err := readTime("since", r.URL.Query().Get("since"))
	if err != nil {
		return err
	}
	if since.IsZero() {
		since = time.Now().Add(-24 * time.Hour)
	}
	tallies, err := s.Journal.Tallies(r.Context(), since)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, map[string][]journal.Tally{"tallies": append([]journal.Tally{}, tallies...)})
}

func (s *server) exportCalls(w http.ResponseWriter, r *http.Request) error {
	id, err := s.subscriberIn(r)
	if err != nil {
		return err
	}
	file := &download{w: w}
	if err = s.Journal.Export(r.Context(), file, journal.Query{Callee: id}); err != nil && file.begun {
		panic(http.ErrAbortHandler) // half a file must not look whole
	}
	return err
}

// A download becomes a CSV file at its first byte, so that an earlier error can still be reported.
type download struct {
	w     http.ResponseWriter
	begun bool
}

func (d *download) Write(p []byte) (int, error) {
	if !d.begun {
		d.begun = true
		d.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		d.w.Header().Set("Content-Disposition", `attachment; filename="calls.csv"`)
	}
	return d.w.Write(p)
}

func (s *server) erase(r *http.Request) (int, error) {
	id, err := s.subscriberIn(r)
	if err != nil {
		return 0, err
	}
	erased, err := s.Journal.Erase(r.Context(), id)
	if err == nil {
		s.Logger.InfoContext(r.Context(), "calls erased", "subscriber", id.String(), "rows", erased)
	}
	return erased, err
}

func (s *server) eraseCalls(w http.ResponseWriter, r *http.Request) error {
	erased, err := s.erase(r)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, map[string]int{"erased": erased})
}
