package admin

import (
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/subscriber"
)

func (s *server) overviewPage(w http.ResponseWriter, r *http.Request) error {
	shown := spans()[max(0, slices.IndexFunc(spans(), func(s span) bool { return s.Days == r.Form.Get("days") }))]
	start := shown.start(time.Now())
	tallies, err := s.Journal.Tallies(r.Context(), start)
	if err != nil {
		return err
	}
	latest, _, err := s.findCalls(r.Context(), journal.Query{Limit: 6})
	if err != nil {
		return err
	}
	return s.show(w, r, overviewTemplate, http.StatusOK, "Overview", struct {
		Chart  chart
		Spans  []span
		Shown  span
		Calls  []call
		Oldest string
	}{newChart(tallies, shown, start), spans(), shown, latest, roughly(s.Desk.Stats().OldestAge)})
}

func (s *server) callsPage(w http.ResponseWriter, r *http.Request) error {
	data := struct {
		Form    url.Values
		Actions []journal.Action
		Calls   []call
		Record  jwscard.Record // what a reference says of a call that has no row
		Next    string
		Problem string
	}{Form: r.Form, Actions: recordedActions()}
	q, err := s.readCallQuery(r.Form)
	if err != nil {
		data.Problem = err.Error()
		return s.show(w, r, callsTemplate, http.StatusBadRequest, "Calls", data)
	}
	if data.Calls, data.Next, err = s.findCalls(r.Context(), q); err != nil {
		return err
	}
	data.Next = nextLink(r, data.Next)
	data.Record, _ = s.Blocker.Open(q.Reference) // zero unless it is one of ours
	return s.show(w, r, callsTemplate, http.StatusOK, "Calls", data)
}

func (s *server) callPage(w http.ResponseWriter, r *http.Request) error {
	id, _ := strconv.ParseInt(r.PathValue("id"), 10, 64) // no row has the id 0
	calls, _, err := s.findCalls(r.Context(), journal.Query{Before: id + 1, Limit: 1})
	if err != nil {
		return err
	}
	if len(calls) == 0 || calls[0].ID != id {
		return &problem{http.StatusNotFound, "the journal has no such call; it may have been erased, or have grown too old"}
	}
	title := "Why was this call stopped?"
	if calls[0].Action == journal.Label || calls[0].Action == journal.Divert {
		title = "Why was this call marked?"
	}
	return s.show(w, r, callTemplate, http.StatusOK, title, calls[0])
}

// Why says in a sentence what the rule means, and what would change the outcome.
func (c call) Why() string {
	switch c.Rule {
	case sipguard.RuleBadTicket:
		return "The call came on the partners' trunk without a good ViPR ticket. The log names the check that failed."
	case sipguard.RuleDoNotOriginate:
		return "The call showed a number from the do-not-originate list, so it was taken for forged. A granted appeal does not change that."
	case subscriber.RuleBlock:
		return "The caller is on the subscriber's own block list. A granted appeal does not change that."
	case subscriber.RuleAnonymous:
		return "The caller withheld their number, and the subscriber refuses such calls."
	case "reported":
		return "The subscriber has reported this caller as unwanted. A granted appeal does not change that."
	case sipguard.RuleBlockList:
		return "The caller is on your block list. A granted appeal, or the subscriber's allow list, would let them through."
	case "analytics":
		return "Analytics scored the call. A granted appeal, an allow list or a milder level for the subscriber would let it through."
	case sipguard.RuleStranger:
		return "The caller is on no list, and got what -unknown gives to strangers."
	}
	return "The rule " + string(c.Rule) + " decided."
}
