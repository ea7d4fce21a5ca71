package main

import (
	"fmt"
	"strings"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/sipmsg"
)

type callInfoView struct {
	URI     string `json:"uri"`
	Purpose string `json:"purpose,omitempty"`
}

type reasonView struct {
	Protocol string `json:"protocol"`
	Cause    int    `json:"cause,omitempty"`
	Text     string `json:"text,omitempty"`
}

var statusMeanings = map[int]string{
	419: "The caller must solve a CAPTCHA and send the request again.",
	428: "The receiver demands a STIR Identity header.",
	436: "The receiver could not fetch the STIR signer's certificate.",
	437: "The receiver does not accept the STIR signer's certificate.",
	438: "The receiver found the STIR Identity header invalid.",
	470: "Some recipients have not agreed, so the relay sent the request to nobody.",
	603: "The callee declined. This is no 603+ notice, which needs the phrase Network Blocked and v=analytics1.",
	607: "The person called does not want calls from this caller.",
	608: "A machine on the path, not the person called, rejected the call.",
}

var purposeMeanings = map[string]string{
	"jwscard": "the signed card of whoever rejected the call; not fetched",
	"captcha": "the challenge; not fetched",
}

func (r *report) message(text string, k keys) {
	text, note := unpaste(text)
	if note != "" {
		r.Notes = append(r.Notes, note)
	}
	r.parse(text, k)
}

// parse goes on after a fault, so that one broken header does not hide the rest.
func (r *report) parse(text string, k keys) {
	m, err := sipmsg.Parse([]byte(text))
	if !r.check("SIP message", err) {
		return
	}
	r.parsed = m
	r.startLine(m)
	r.parties(m, k.numbers)
	r.features(m)
	r.links(m)
	r.reasons(m)
	r.notice(m)
	r.ticket(m, k)
	r.identity(m, k)
	r.answers(m)
	r.consentHeaders(m)
	if !r.lacksBody {
		r.body(m)
	}
}

func (r *report) body(m sipmsg.Message) {
	if _, err := sipmsg.Parts(m); !r.check("Body", err) {
		return
	}
	if c, found, err := captcha.FindChallenge(m); r.check(aboutChallenge, err) && found {
		r.challenge(c)
	}
	if doc, found, err := consent.FindDocument(m); r.check(aboutPermission, err) && found {
		r.permission(doc)
	}
	if lists, found, err := consent.FindResourceLists(m); r.check(aboutLists, err) && found {
		r.lists(lists)
	}
}

func (r *report) startLine(m sipmsg.Message) {
	switch m := m.(type) {
	case sipmsg.Request:
		r.Kind, r.Method, r.RequestURI = "request", m.Method(), m.RequestURI()
		r.section("SIP request: " + r.Method + " " + r.RequestURI)
	case sipmsg.Response:
		r.Kind, r.Status, r.Phrase = "response", m.Code(), m.Reason()
		r.section(fmt.Sprintf("SIP response: %d %s", r.Status, r.Phrase))
		r.row("Meaning", meaningOf(m))
	}
}

func (r *report) parties(m sipmsg.Message, numbers sipmsg.Trust) {
	if from, err := sipmsg.From(m); !r.lost(m, "From") && r.check("From", err) {
		r.From = numbers.Identity(from.URI).String()
		r.row("From", remarked(r.From, from.Name))
	}
	if to, err := sipmsg.To(m); !r.lost(m, "To") && r.check("To", err) {
		r.To = numbers.Identity(to.URI).String()
		r.row("To", remarked(r.To, to.Name))
	}
	asserted, err := sipmsg.Addresses(m, "P-Asserted-Identity")
	r.check("P-Asserted-Identity", err)
	for _, address := range asserted {
		id := numbers.Identity(address.URI).String()
		r.Asserted = append(r.Asserted, id)
		r.row("Asserted", remarked(id, "counts only from a network that you trust"))
	}
	r.CallID, _ = sipmsg.Single(m, "Call-ID") // the parser has refused a second one
	r.row("Call-ID", r.CallID)
	r.row("CSeq", m.Values("CSeq")...)
}

// lost reports whether a header may be absent only because the trace is cut.
func (r *report) lost(m sipmsg.Message, name string) bool {
	return r.Truncated && len(m.Values(name)) == 0
}

func (r *report) features(m sipmsg.Message) {
	sets, err := featurecaps.Read(m)
	r.check(featurecaps.HeaderName, err)
	for _, set := range sets {
		for _, indicator := range set {
			r.FeatureCaps = append(r.FeatureCaps, indicator.Name)
			text := strings.TrimPrefix(indicator.String(), "+")
			if indicator.Name == "sip.608" {
				text = remarked(text, "will tell the caller what a 608's card says")
			}
			r.row("Feature", text)
		}
	}
}

func (r *report) links(m sipmsg.Message) {
	infos, err := sipmsg.CallInfos(m)
	r.check("Call-Info", err)
	for _, info := range infos {
		r.CallInfo = append(r.CallInfo, callInfoView{URI: info.URI, Purpose: info.Purpose})
		remark := info.Purpose
		if meaning, ok := purposeMeanings[info.Purpose]; ok {
			remark += ": " + meaning
		}
		r.row("Call-Info", remarked(info.URI, remark))
	}
}

func (r *report) reasons(m sipmsg.Message) {
	for _, item := range sipmsg.Items(m, "Reason") {
		reason, err := sipmsg.ParseReason(item)
		if err != nil {
			r.row("Reason", remarked(item, "broken, and skipped"))
			continue
		}
		r.Reasons = append(r.Reasons, reasonView{Protocol: reason.Protocol, Cause: reason.Cause, Text: reason.Text})
		r.row("Reason", item)
	}
}
