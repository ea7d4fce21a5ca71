package main

import (
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	aboutPermission = "Permission request"
	aboutLists      = "Recipient lists"
)

type ruleView struct {
	ID        string   `json:"id,omitempty"`
	Sender    string   `json:"sender"`
	Recipient string   `json:"recipient"`
	Target    string   `json:"target"`
	Grant     []string `json:"grant"`
	Deny      []string `json:"deny"`
}

type triggerView struct {
	URI    string `json:"uri"`
	Target string `json:"target,omitempty"`
}

type entryView struct {
	URI    string `json:"uri"`
	Name   string `json:"name,omitempty"`
	Status string `json:"consent_status,omitempty"`
}

func (r *report) consentHeaders(m sipmsg.Message) {
	if missing, err := consent.FindMissing(m); r.check("Permission-Missing", err) && len(missing) > 0 {
		r.PermissionMissing = texts(missing)
		r.section("Permission-Missing: who has not agreed")
		r.row("Recipient", r.PermissionMissing...)
	}
	triggers, err := consent.FindTriggers(m)
	r.check("Trigger-Consent", err)
	for _, t := range triggers {
		r.TriggerConsent = append(r.TriggerConsent, triggerView{URI: t.URI.String(), Target: t.Target.String()})
		r.section("Trigger-Consent: how to get the URI that takes a permission back")
		r.row("Sent through", t.Target.String())
		r.row("PUBLISH to", t.URI.String())
	}
}

func (r *report) permission(doc consent.Document) {
	var views []ruleView
	for _, rule := range doc.Rules {
		view := ruleView{
			ID: rule.ID, Sender: rule.Sender.String(), Recipient: rule.Recipient.String(), Target: rule.Target.String(),
			Grant: texts(rule.Grant), Deny: texts(rule.Deny),
		}
		views = append(views, view)
		r.section(aboutPermission + ": may a relay pass requests on to this recipient?")
		r.row("Recipient", view.Recipient)
		r.row("Sent to", describeCondition(rule.Target, "any address of the relay"))
		r.row("Sent by", describeCondition(rule.Sender, "anyone"))
		r.row("To agree", view.Grant...)
		r.row("To refuse", view.Deny...)
	}
	r.Permission, r.MorePermissions = &views[0], views[1:]
}

func describeCondition(c consent.Condition, wildcard string) string {
	if c.IsAny() {
		return wildcard
	}
	return c.String()
}

func (r *report) lists(lists consent.ResourceLists) {
	r.section(aboutLists)
	for _, entry := range lists.Entries() {
		view := entryView{URI: entry.URI.String(), Name: entry.DisplayName, Status: entry.State.String()}
		r.Entries = append(r.Entries, view)
		r.row("Entry", remarked(view.URI, view.Name))
		r.row("  Consent", view.Status)
	}
}
