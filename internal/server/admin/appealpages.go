package admin

import (
	"cmp"
	"net/http"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/redress"
)

// A dispute is an appeal beside the call that it is about.
type dispute struct {
	appeal
	Calls []call // one, unless the journal lacks it
}

// Age is how long ago the appeal was filed.
func (a appeal) Age() string { return roughly(time.Since(a.Filed)) }

// Overdue reports whether the caller has waited more than a day.
func (a appeal) Overdue() bool {
	return a.State == redress.Pending && time.Since(a.Filed) > 24*time.Hour
}

func (s *server) appealsPage(w http.ResponseWriter, r *http.Request) error {
	const perPage = 20
	state := cmp.Or(redress.State(r.Form.Get("state")), redress.Pending)
	appeals, next, err := s.findAppeals(r.Context(), redress.Query{State: state, After: r.Form.Get("page"), Limit: perPage})
	if err != nil {
		return err
	}
	disputes := make([]dispute, len(appeals))
	for i, a := range appeals {
		rows, err := s.rowOf(r.Context(), jwscard.Record{Time: a.Called, Reference: a.Reference, Caller: a.Caller, Callee: a.Callee, Proof: a.Appeal.Proof})
		if err != nil {
			return err
		}
		disputes[i] = dispute{a, mapped(rows, callOf)}
	}
	decided, _ := s.Desk.Get(r.Context(), r.Form.Get("decided")) // zero unless a form led here
	return s.show(w, r, appealsTemplate, http.StatusOK, "Appeals", struct {
		State    redress.State
		States   []redress.State
		Disputes []dispute
		Decided  redress.Appeal
		Next     string
	}{state, []redress.State{redress.Pending, redress.Granted, redress.Refused}, disputes, decided, nextLink(r, next)})
}

func (s *server) appealForm(w http.ResponseWriter, r *http.Request) error {
	form := r.PostForm
	days, err := strconv.ParseFloat(cmp.Or(form.Get("days"), "0"), 64)
	if err != nil {
		return badRequest("days is %.64q, not a number", form.Get("days"))
	}
	decided, err := s.decide(r, answer{redress.State(form.Get("decision")), days, form.Has("all_callees"), form.Get("caller"), form.Get("callee")})
	if err != nil {
		return err
	}
	http.Redirect(w, r, "/appeals?decided="+decided.ID, http.StatusSeeOther)
	return nil
}
