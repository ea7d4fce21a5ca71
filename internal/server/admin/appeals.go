package admin

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/sipguard/sipguard/screening/redress"
)

// An appeal is one as the API, the hook and the pages show it.
type appeal struct {
	redress.Appeal
	Proof    string   `json:"proof"`
	Revision struct{} `json:"revision,omitzero"` // hides the store's
}

func appealOf(a redress.Appeal) appeal {
	return appeal{Appeal: a, Proof: a.Proof.String()}
}

func (s *server) findAppeals(ctx context.Context, q redress.Query) (page []appeal, next string, err error) {
	limit := q.Limit
	q.Limit++
	appeals, err := s.Desk.List(ctx, q)
	appeals, next = cutPage(appeals, limit, func(a redress.Appeal) string { return a.ID })
	return mapped(appeals, appealOf), next, err
}

func (s *server) listAppeals(w http.ResponseWriter, r *http.Request) error {
	query := r.URL.Query()
	limit, err := readLimit(query)
	if err != nil {
		return err
	}
	page, next, err := s.findAppeals(r.Context(), redress.Query{State: redress.State(query.Get("state")), After: query.Get("page"), Limit: limit})
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, struct {
		Appeals []appeal `json:"appeals"`
		Next    string   `json:"next,omitempty"`
	}{page, next})
}

func (s *server) getAppeal(w http.ResponseWriter, r *http.Request) error {
	found, err := s.Desk.Get(r.Context(), r.PathValue("id"))
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, appealOf(found))
}

func (s *server) fileAppeal(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct{ Reference, Email, Message string }](r)
	if err != nil {
		return err
	}
	record, err := s.Blocker.Open(body.Reference[:min(len(body.Reference), maxQuotedBytes)])
	if err != nil {
		return badRequest("reference holds none that was given out under this node's keys")
	}
	filed, err := s.Desk.File(r.Context(), record, body.Email, body.Message)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, appealOf(filed))
}

// An answer is the operator's decision on an appeal, from the API or from a form.
type answer struct {
	Decision   redress.State `json:"decision"`
	Days       float64       `json:"days"`
	AllCallees bool          `json:"all_callees"`
	Caller     string        `json:"caller"`
	Callee     string        `json:"callee"`
}

const maxGrantDays = 3650

func (s *server) decide(r *http.Request, a answer) (redress.Appeal, error) {
	if !(a.Days >= 0 && a.Days <= maxGrantDays) {
		return redress.Appeal{}, badRequest("days is %v, not between 0 and %d", a.Days, maxGrantDays)
	}
	caller, badCaller := s.identity("caller", a.Caller)
	callee, badCallee := s.identity("callee", a.Callee)
	if err := cmp.Or(badCaller, badCallee); err != nil {
		return redress.Appeal{}, err
	}
	return s.Desk.Decide(r.Context(), r.PathValue("id"), redress.Decision{
		State: a.Decision, For: time.Duration(a.Days * float64(24*time.Hour)), AllCallees: a.AllCallees, Caller: caller, Callee: callee,
	})
}

func (s *server) decideAppeal(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[answer](r)
	if err != nil {
		return err
	}
	decided, err := s.decide(r, body)
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, appealOf(decided))
}
