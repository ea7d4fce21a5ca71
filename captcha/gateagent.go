package captcha

import (
	"context"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// untestedPurpose seals a cookie once more, for a caller whom an agent lets go with no test. It
// admits the call, and earns no place among the remembered.
const untestedPurpose = "captcha untested"

// sendBack makes a 302 of the gate's own verdict for a redirected caller, if that is to pass.
func (g *Gate) sendBack(back string, verdict sipmsg.Verdict) sipmsg.Verdict {
	switch {
	case back == "" || verdict.Action != sipmsg.Pass:
		return verdict
	case verdict.Reason == reasonStoreDown:
		_, back = g.untested(back)
	}
	return moved(back, reasonReturned)
}

// untested returns the callee of a way back, and the way there for a caller who took no test.
func (g *Gate) untested(back string) (callee, way string) {
	uri, _ := sipmsg.ParseURI(back) // a gate has written it
	cookie, _ := uri.Params().Get(cookieParam)
	uri = uri.WithoutParam(cookieParam)
	wrapped, _ := uri.WithParam(cookieParam, string(g.config.Keys.Seal(nil, untestedPurpose, []byte(cookie))))
	return uri.String(), wrapped.String()
}

// unwrap returns the cookie inside one from untested, and any other as it is.
func (g *Gate) unwrap(cookie string) (_ string, tested bool) {
	if cookie != "" {
		if inner, err := g.config.Keys.Open(nil, untestedPurpose, cookie); err == nil {
			return string(inner), false
		}
	}
	return cookie, true
}

// treatRedirected shows test the callee, and not this agent, since it may label or divert the call
// instead of testing it. What it sends on to that callee by a 302 gets a cookie, or it would be
// redirected here again.
func (g *Gate) treatRedirected(ctx context.Context, test sipmsg.Treatment, req sipmsg.Request, caller sipmsg.Caller, back string) (sipmsg.Verdict, error) {
	callee, way := g.untested(back)
	here, from := req.RequestURI(), slices.Clone(req.Values("From"))
	if err := req.SetRequestURI(callee); err != nil {
		return sipmsg.Verdict{}, prefixed(err)
	}
	verdict, err := test.Treat(ctx, req, caller)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	switch {
	case verdict.Action == sipmsg.Pass && (req.RequestURI() != callee || !slices.Equal(req.Values("From"), from)):
		return verdict, nil // a 302 would lose the edits, and a node that makes them forwards the call itself
	case verdict.Action == sipmsg.Pass:
		verdict = moved(way, reasonReturned)
	case verdict.Reply.Code == 302:
		verdict.Reply.Headers = slices.Clone(verdict.Reply.Headers)
		for i, h := range verdict.Reply.Headers {
			rest, same := strings.CutPrefix(h.Value, "<"+callee)
			if same && sipmsg.SameName(h.Name, "Contact") && strings.IndexAny(rest, "?>") == 0 {
				verdict.Reply.Headers[i].Value = "<" + way + rest
			}
		}
	}
	// A flow finds the way back there.
	if err := req.SetRequestURI(here); err != nil {
		return sipmsg.Verdict{}, prefixed(err)
	}
	return verdict, nil
}
