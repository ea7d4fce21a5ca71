package proxy

import (
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// maxForks is how many early dialogs of one request the table takes.
const maxForks = 32

// dialogOf returns the dialog that a branch would begin.
func (t *transaction) dialogOf(b *branch) dialog {
	d := dialog{call: t.isInvite(), outward: t.outward, since: time.Now(), attempt: packAttempt(t.attempt)}
	back := t.Back
	if t.outward && back.Transport == sipmsg.UDP {
		back = t.proxy.sourceOf(t.Request) // a port that it only sends from may take no requests
	}
	d.sides[caller], d.sides[callee].flow = newSide(back, t, len(t.Values("Record-Route")) > 0), b.to
	return d
}

// recordRoute keeps the proxy on the path of the dialog that a branch may begin.
func (t *transaction) recordRoute(b *branch) {
	if !t.Initial || !startsDialog(t.Method()) {
		return
	}
	d, names := t.dialogOf(b), namesIn(t).early()
	b.route = t.proxy.routeFor(&d, callee, names, isSIPS(b.req.RequestURI()))
	if !d.call {
		// A NOTIFY may overtake the response that tells its sender's tag (RFC 6665, Section 4.1.2.4).
		t.keepEarly(t.proxy.dialogs.key(names, t.outward), &d)
	}
}

func (t *transaction) keepEarly(key dialogKey, d *dialog) {
	if len(t.early) < maxForks && !slices.Contains(t.early, key) {
		t.early = append(t.early, key)
		t.proxy.dialogs.revive(key)
		t.proxy.dialogs.put(key, d, intake.ID{})
	}
}

// beginDialog notes the dialog that a response begins or confirms, and gives the caller its own token.
func (t *transaction) beginDialog(b *branch, res *sipmsg.RawResponse) {
	p, token, confirmed := t.proxy, tokenIn(b.route), res.Code() >= 200
	names := dialogNames{intake.First(t, "Call-ID"), intake.TagOf(t, "From"), intake.TagOf(res, "To")}
	switch {
	case res.Code() >= 300 && len(res.Values("Record-Route")) == 0:
		return
	case res.Code() >= 300 || names.calleeTag == "":
		b.back, b.backTag = string(p.self.appendRoute(nil, t.Back, false))+">", ""
	case names.calleeTag != b.backTag || confirmed != b.backConfirmed:
		d, key := t.dialogOf(b), p.dialogs.key(names, t.outward)
		nearest, _ := intake.CutItem(intake.First(res, "Record-Route"))
		d.confirmed, d.sides[callee] = confirmed, newSide(b.to, res, nearest != "" && tokenIn(nearest) != token)
		b.back, b.backTag, b.backConfirmed = p.routeFor(&d, caller, names, isSIPS(t.RequestURI())), names.calleeTag, confirmed
		if !confirmed {
			t.keepEarly(key, &d)
		} else if !t.concluded || !p.dialogs.isConfirmed(key) {
			if p.dialogs.confirm(key, &d, t.ID); nearest == "" {
				p.keep(&place{dialog: d, names: names, key: key}) // the callee ignores Record-Route
			}
		}
	}
	rewrite(res, "Record-Route", func(route string) string {
		if strings.Contains(route, token) {
			return b.back
		}
		return route
	})
}

// resumeDialog is beginDialog for a response whose request has no record.
func (p *Proxy) resumeDialog(res *sipmsg.RawResponse) {
	names, routed := namesIn(res), false
	rewrite(res, "Record-Route", func(route string) string {
		uri := uriIn(route)
		d, ours := p.open(tokenIn(route), names.early())
		if !ours || !p.self.is(uri) {
			routed = true
			return route
		}
		if res.Code() >= 300 || names.calleeTag == "" {
			return string(p.self.appendRoute(nil, d.sides[caller].flow, false)) + ">"
		}
		d.confirmed, d.since, d.sides[callee] = res.Code() >= 200, time.Now(), newSide(d.sides[callee].flow, res, routed)
		if key := p.dialogs.key(names, d.outward); d.confirmed && !p.dialogs.isConfirmed(key) {
			p.dialogs.confirm(key, &d, intake.ID{})
		}
		return p.routeFor(&d, caller, names, uri.Scheme() == "sips")
	})
}
