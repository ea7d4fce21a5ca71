package main

import (
	"cmp"
	"fmt"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

const aboutTicket = "ViPR ticket"

type ticketView struct {
	ID             string `json:"id"`
	Number         string `json:"number"`
	GrantingDomain string `json:"granting_domain"`
	GrantedTo      string `json:"granted_to"`
	Epoch          uint32 `json:"epoch"`
	NotBefore      string `json:"not_before"`
	NotAfter       string `json:"not_after"`
	Verified       bool   `json:"verified"`
}

func (r *report) ticket(m sipmsg.Message, k keys) {
	value, found, err := vipr.FindTicket(m)
	if !r.check(aboutTicket, err) || !found {
		return
	}
	t, err := vipr.ParseUnverified(value)
	if !r.check(aboutTicket, err) {
		return
	}
	status, verified := r.verifyTicket(t, k)
	r.Ticket = &ticketView{
		ID: t.ID.String(), Number: t.Number, GrantingDomain: t.GrantingDomain, GrantedTo: t.GrantedTo,
		Epoch: t.Epoch, NotBefore: stamp(t.NotBefore), NotAfter: stamp(t.NotAfter), Verified: verified,
	}
	r.section(aboutTicket + ": one domain's permission to call one number")
	r.row("Check", status)
	r.row("Granted to", t.GrantedTo)
	r.row("May call", t.Number)
	r.row("Granted by", t.GrantingDomain)
	r.row("Valid", r.Ticket.NotBefore+" to "+r.Ticket.NotAfter)
	r.row("Key epoch", fmt.Sprint(t.Epoch))
	r.row("ID", r.Ticket.ID)
}

func (r *report) verifyTicket(t vipr.Ticket, k keys) (status string, verified bool) {
	switch {
	case r.RequestURI == "":
		return "NOT CHECKED: a ticket means nothing in a response", false
	case k.tickets == nil:
		return "NOT CHECKED: give the issuer's keys as -vipr-keys, and the sender's domain as -peer", false
	}
	_, err := k.tickets.Verify(t.Value, vipr.Call{Peer: []string{cmp.Or(k.peer, t.GrantedTo)}, RequestURI: r.RequestURI})
	switch {
	case !r.check(aboutTicket, err):
		return failedStatus, false
	case k.peer == "":
		return "PARTLY CHECKED: all is right, but without -peer the sender could be anyone", false
	}
	return "verified", true
}
