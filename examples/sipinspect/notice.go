package main

import (
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg"
)

const aboutNotice = "603+ notice"

type noticeView struct {
	URL      string `json:"url,omitempty"`
	Tel      string `json:"tel,omitempty"`
	Email    string `json:"email,omitempty"`
	ID       string `json:"id,omitempty"`
	Location string `json:"location,omitempty"`
}

var locationMeanings = map[blocked.Location]string{
	blocked.LN:  "the caller's public network",
	blocked.TN:  "a transit network",
	blocked.RLN: "the callee's public network",
	blocked.LPN: "the caller's private network",
	blocked.RPN: "the callee's private network",
}

func meaningOf(res sipmsg.Response) string {
	if _, found, _ := blocked.FindNotice(res); found {
		return "A network's analytics blocked the call. Try no other route."
	}
	meaning := statusMeanings[res.Code()]
	if _, found := jwscard.FindLink(res); res.Code() == jwscard.StatusRejected && !found {
		meaning += " It gives no link to a card."
	}
	return meaning
}

func (r *report) notice(m sipmsg.Message) {
	res, ok := m.(sipmsg.Response)
	if !ok {
		return
	}
	n, found, err := blocked.FindNotice(res)
	if !r.check(aboutNotice, err) || !found {
		return
	}
	r.Blocked = &noticeView{URL: n.URL, Tel: n.Tel, Email: n.Email, ID: n.ID, Location: string(n.Location)}
	r.section(aboutNotice + ": whom to ask (not signed, so any hop could have written it)")
	r.row("Web", n.URL)
	r.row("Telephone", n.Tel)
	r.row("Email", n.Email)
	r.row("Reference", n.ID)
	r.row("Blocked in", remarked(string(n.Location), locationMeanings[n.Location]))
}
