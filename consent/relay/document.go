package relay

import (
	"context"
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// permissionRequest returns the MESSAGE that asks for p (RFC 5360, Section 5.3.1).
func (r *Relay) permissionRequest(ctx context.Context, p Permission) (sipmsg.Outgoing, error) {
	routability, err := r.byReturnRoutability(ctx, p.URI)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	l, from, to := link{id: p.ID(), nonce: p.Nonce}, r.self, p.URI
	if !p.Target.IsZero() {
		from = p.Target.URI()
	}
	if routability {
		l.flags = bearer
		if to, err = secure(to); err != nil {
			return sipmsg.Outgoing{}, err
		}
	}
	yes, err := r.choice(l, grant)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	no, err := r.choice(l, deny)
	if err != nil {
		return sipmsg.Outgoing{}, err
	}
	doc := consent.Document{Rules: []consent.Rule{{
		Sender: condition(p.Sender), Target: condition(p.Target), Recipient: consent.One(p.URI),
		Grant: yes.forPrograms, Deny: no.forPrograms,
	}}}
	return doc.Request(from, to, requestText(p, yes, no))
}

func condition(id sipmsg.Identity) consent.Condition {
	if id.IsZero() {
		return consent.Any()
	}
	return consent.One(id.URI())
}

// A choice is the URIs for one answer. Apps fetch the links in a text to preview them, so people
// get the page where programs get the HTTPS URI that acts at once.
type choice struct {
	forPrograms []sipmsg.URI
	forPeople   []string
}

func (r *Relay) choice(l link, a action) (choice, error) {
	l.action = a
	sip, err := r.linkURI(l)
	if err != nil {
		return choice{}, err
	}
	if l.flags&bearer == 0 || r.baseURL == "" {
		return choice{[]sipmsg.URI{sip}, []string{sip.String()}}, nil
	}
	https, err := sipmsg.ParseURI(r.baseURL + "/" + sip.User())
	l.flags |= confirm
	page := r.baseURL + "/" + string(r.appendLink(nil, l))
	return choice{[]sipmsg.URI{sip, https}, []string{page, sip.String()}}, err
}

func requestText(p Permission, yes, no choice) string {
	var text strings.Builder
	d := describe(p)
	fmt.Fprintf(&text, "%s asks whether calls and messages may be passed on to you.\r\n\r\n", d.Owner)
	fmt.Fprintf(&text, "Sent by: %s\r\nSent to: %s\r\nPassed on to: %s\r\n", d.Sender, d.Target, d.Recipient)
	if p.State == consent.Granted {
		fmt.Fprintf(&text, "\r\nYou have agreed to this. It ends on %s unless you agree again.\r\n", p.Expires.UTC().Format("2 January 2006"))
	}
	fmt.Fprintf(&text, "\r\nTo agree:\r\n<%s>\r\n", strings.Join(yes.forPeople, ">\r\n<"))
	fmt.Fprintf(&text, "\r\nTo refuse, now or later:\r\n<%s>\r\n", strings.Join(no.forPeople, ">\r\n<"))
	return text.String()
}

// A description is a permission in words. The owner supplies addresses and no free text, which
// would make a request for permission a way to advertise.
type description struct {
	Owner, Sender, Target, Recipient string
}

func describe(p Permission) description {
	d := description{Owner: p.Owner.String(), Sender: "anyone", Target: "any address at this relay", Recipient: p.URI.String()}
	if !p.Sender.IsZero() {
		d.Sender = p.Sender.String()
	}
	if !p.Target.IsZero() {
		d.Target = p.Target.String()
	}
	return d
}
