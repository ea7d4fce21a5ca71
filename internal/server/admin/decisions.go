package admin

import (
	"context"
	"net/http"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/sipmsg"
)

// An advice answers "what should I do with this call?".
type advice struct {
	Action  journal.Action    `json:"action"`
	Rule    sipguard.Rule     `json:"rule"`
	Score   int               `json:"score"`
	Reasons []sipguard.Reason `json:"reasons"`
	DryRun  bool              `json:"dry_run"`

	// Reference and Response go with a block.
	Reference string    `json:"reference,omitempty"`
	Response  *response `json:"response,omitempty"`
}

// A response is what the PBX should refuse a call with.
type response struct {
	Status  int               `json:"status"`
	Reason  string            `json:"reason"`
	Headers map[string]string `json:"headers"`
}

func (s *server) decideCall(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[description](r)
	if err != nil {
		return err
	}
	a, req, err := s.attempt(r.Context(), body)
	if err != nil {
		return err
	}
	a.Time = time.Now()
	ruling := s.Guard.Judge(r.Context(), a)
	if ruling.Err != nil {
		s.Logger.WarnContext(r.Context(), "a step failed", "error", ruling.Err)
	}
	result := advice{
		Action: journal.Action(ruling.Severity.String()), Rule: ruling.Rule, Score: ruling.Score,
		Reasons: append([]sipguard.Reason{}, ruling.Reasons...), DryRun: s.DryRun,
	}
	if a.Score = ruling.Score; ruling.Treatment == nil {
		result.Action = journal.Pass
	} else if ruling.Severity != sipguard.SeverityChallenge && !s.DryRun { // a test is the PBX's to give
		if err := result.treat(sipmsg.WithAttempt(r.Context(), &a), ruling.Treatment, req, a.Caller); err != nil {
			return err
		}
	}
	if !a.Outward {
		s.Journal.Add(journal.Row{
			Time: a.Time, Caller: a.Caller.Identity, Callee: a.Callee, Proof: a.Caller.Proof, Action: result.Action, Rule: result.Rule,
			DryRun: s.DryRun, Score: result.Score, Reasons: result.Reasons, Reference: result.Reference,
		})
	}
	if s.DryRun {
		result.Action = journal.Pass
	}
	return writeJSON(w, http.StatusOK, result)
}

func (v *advice) treat(ctx context.Context, treatment sipmsg.Treatment, req sipmsg.Request, caller sipmsg.Caller) error {
	verdict, err := treatment.Treat(ctx, req, caller)
	switch {
	case err != nil:
		return &problem{http.StatusInternalServerError, "the treatment failed: " + err.Error()}
	case verdict.Reason == string(journal.Divert):
		v.Action = journal.Divert
	case v.Action == journal.Block:
		v.Reference, v.Response = verdict.Reference, &response{verdict.Reply.Code, verdict.Reply.Reason, map[string]string{}}
		for _, header := range verdict.Reply.Headers {
			v.Response.Headers[header.Name] = header.Value
		}
	}
	return nil
}

const longestCall = 7 * 24 * time.Hour

func (s *server) endCall(w http.ResponseWriter, r *http.Request) error {
	body, err := readJSON[struct {
		description
		Status   int     `json:"status"`
		Seconds  float64 `json:"seconds"`
		Unwanted bool    `json:"unwanted"`
	}](r)
	switch {
	case err != nil:
		return err
	case body.Status != 0 && (body.Status < 200 || body.Status > 699):
		return badRequest("status is %d, not a final SIP status", body.Status)
	case body.Seconds < 0 || body.Seconds > longestCall.Seconds():
		return badRequest("seconds is %v, not between 0 and a week", body.Seconds)
	case body.Status == 0 && body.Seconds == 0 && !body.Unwanted:
		return badRequest("give status, seconds or unwanted")
	case body.Status == 0 && body.Seconds > 0:
		body.Status = http.StatusOK
	}
	a, _, err := s.attempt(r.Context(), body.description)
	if err != nil {
		return err
	}
	const unwanted = 607 // RFC 8197
	ending := sipmsg.Ending{Status: body.Status, Duration: time.Duration(body.Seconds * float64(time.Second)), Reported: body.Unwanted || body.Status == unwanted}
	a.Time = time.Now().Add(-ending.Duration)
	s.Guard.Ended(a, ending)
	w.WriteHeader(http.StatusNoContent)
	return nil
}
