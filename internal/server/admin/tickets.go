package admin

import (
	"cmp"
	"net/http"
	"time"

	"github.com/sipguard/sipguard/vipr"
)

func (s *server) needTickets() error {
	if s.Tickets == nil {
		return &problem{http.StatusConflict, "this node has no keys for tickets; start it with -vipr-keys"}
	}
	return nil
}

func (s *server) issueTicket(w http.ResponseWriter, r *http.Request) error {
	body, badBody := readJSON[struct {
		Number         string    `json:"number"`
		GrantedTo      string    `json:"granted_to"`
		GrantingDomain string    `json:"granting_domain"`
		Expires        time.Time `json:"expires"`
	}](r)
	number, badNumber := s.required("number", body.Number)
	if err := cmp.Or(s.needTickets(), badBody, badNumber); err != nil {
		return err
	}
	ticket, err := s.Tickets.keys.Issue(vipr.Grant{Number: number.String(), GrantedTo: body.GrantedTo, GrantingDomain: body.GrantingDomain, NotAfter: body.Expires})
	if err != nil {
		return badRequest("%v", err)
	}
	s.Logger.InfoContext(r.Context(), "ticket issued", "id", ticket.ID.String(), "number", ticket.Number, "granted_to", ticket.GrantedTo)
	return writeJSON(w, http.StatusOK, struct {
		Ticket  string    `json:"ticket"`
		ID      string    `json:"id"`
		Expires time.Time `json:"expires"`
	}{ticket.Value, ticket.ID.String(), ticket.NotAfter})
}

// revokeTicket takes a ticket's id, or the ticket itself.
func (s *server) revokeTicket(w http.ResponseWriter, r *http.Request) error {
	if err := s.needTickets(); err != nil {
		return err
	}
	id, err := vipr.ParseID(r.PathValue("id"))
	if err != nil {
		ticket, err := vipr.ParseUnverified(r.PathValue("id"))
		if err != nil {
			return badRequest("that is neither a ticket nor its id")
		}
		id = ticket.ID
	}
	if err := s.Tickets.revoke(r.Context(), id); err != nil {
		return err
	}
	s.Logger.InfoContext(r.Context(), "ticket revoked", "id", id.String())
	w.WriteHeader(http.StatusNoContent)
	return nil
}
