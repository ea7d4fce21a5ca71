package captcha

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// returnParam holds the way back from a test agent: the callee's URI with its cookie, sealed.
	returnParam   = "captcha-return"
	returnPurpose = "captcha return"

	reasonRedirected = "sent to test agent"
	reasonReturned   = "sent back from test agent"
)

// Redirect returns a treatment that leaves the test to another node, as in the draft's Figures 13
// and 14. A caller who must prove themselves gets a 302 to agent, a SIP URI with no user. A gate
// there with the same Keys and Tenant gives one who passes this gate's cookie, so the two nodes
// need share no Store. Only a call can be tested there: other requests go to nonCalls, or get 403
// if that is nil.
func (g *Gate) Redirect(agent sipmsg.URI, nonCalls sipmsg.Treatment) (sipmsg.Treatment, error) {
	if agent.Host() == "" || agent.User() != "" {
		return nil, fmt.Errorf("captcha: the test agent is %q, not a SIP URI with a host and no user", agent)
	}
	gated := g.Before(sipmsg.TreatmentFunc(func(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
		if req.Method() != "INVITE" {
			return forbid(ctx, req, caller)
		}
		contact, err := g.wayTo(ctx, agent, req, caller)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		return moved(contact.String(), reasonRedirected), nil
	}))
	return sipmsg.TreatmentFunc(func(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
		if req.Method() != "INVITE" && nonCalls != nil {
			return nonCalls.Treat(ctx, req, caller)
		}
		return gated.Treat(ctx, req, caller)
	}), nil
}

// wayTo returns the callee's user at the agent, with the way back.
func (g *Gate) wayTo(ctx context.Context, agent sipmsg.URI, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.URI, error) {
	back, err := g.ownCookie(ctx, req, caller)
	if err != nil {
		return sipmsg.URI{}, err
	}
	if callee, _ := sipmsg.ParseURI(req.RequestURI()); callee.User() != "" { // ownCookie has read it
		user := strings.ReplaceAll(url.QueryEscape(callee.User()), "%2B", "+")
		if agent, err = sipmsg.ParseURI(strings.Replace(agent.String(), ":", ":"+user+"@", 1)); err != nil {
			return sipmsg.URI{}, prefixed(err)
		}
	}
	return agent.WithParam(returnParam, string(g.config.Keys.Seal(nil, returnPurpose, []byte(back), g.returnBinding(req, agent)...)))
}

// returnBinding keeps a caller whom the agent remembers from opening the way back of another
// caller, or to another callee.
func (g *Gate) returnBinding(req sipmsg.Request, atAgent sipmsg.URI) []string {
	from, _ := sipmsg.From(req) // a trunk may name a caller whose From cannot be read
	return append([]string{from.URI.Identity().String(), atAgent.User()}, scope(g.config.Tenant)...)
}

// wayBack returns the URI and cookie that a redirecting gate has sealed into the request, or "".
func (g *Gate) wayBack(req sipmsg.Request) string {
	if !strings.Contains(req.RequestURI(), returnParam) {
		return ""
	}
	uri, _ := sipmsg.ParseURI(req.RequestURI()) // one that cannot be read has no parameters
	sealed, _ := uri.Params().Get(returnParam)
	back, err := g.config.Keys.Open(nil, returnPurpose, sealed, g.returnBinding(req, uri)...)
	if err != nil {
		return ""
	}
	return string(back)
}

func moved(uri, reason string) sipmsg.Verdict {
	contact := sipmsg.Header{Name: "Contact", Value: "<" + uri + ">"}
	return sipmsg.Answered(sipmsg.Reply{Code: 302, Reason: "Moved Temporarily", Headers: []sipmsg.Header{contact}}, reason)
}
