package main

import (
	"context"

	"github.com/sipguard/sipguard/jwscard"
)

const aboutCard = "Signed card"

type cardView struct {
	Name      string   `json:"name,omitempty"`
	URLs      []string `json:"urls,omitempty"`
	Emails    []string `json:"emails,omitempty"`
	Tels      []string `json:"tels,omitempty"`
	Addresses []string `json:"addresses,omitempty"`
	Skipped   []string `json:"skipped,omitempty"`
	IssuedAt  string   `json:"issued_at"`
	X5U       string   `json:"x5u"`
	signature
}

// card shows a card that fails a check too, since what it says helps to find the cause.
func (r *report) card(text string, k keys) {
	r.Kind = "jwscard"
	token, err := jwscard.ParseUnverified(text)
	if k.shelf != nil {
		k.shelf.choose("vcard+json", text)
		if verified, err := k.shelf.cards.Verify(context.Background(), text); r.check(aboutCard, err) {
			token = verified
		}
	}
	if !r.check(aboutCard, err) {
		return
	}
	c := token.Card
	view := &cardView{
		Name: c.Name, URLs: c.URLs, Emails: c.Emails, Tels: c.Tels, Addresses: c.Addresses,
		IssuedAt: stamp(token.IssuedAt), X5U: token.X5U, signature: k.signatureOf(token.Chain),
	}
	for _, err := range token.Skipped {
		view.Skipped = append(view.Skipped, err.Error())
	}
	r.Card = view

	r.section(aboutCard + ": who rejected a call with 608, and whom to ask")
	r.row("Check", view.status)
	r.row("Name", c.Name)
	r.row("Web", c.URLs...)
	r.row("Email", c.Emails...)
	r.row("Telephone", c.Tels...)
	r.row("Address", c.Addresses...)
	r.row("Skipped", view.Skipped...)
	r.row("Rejected at", view.IssuedAt)
	r.row("x5u", view.X5U)
	r.row("Signer", view.Signer)
}
