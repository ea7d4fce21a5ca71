package captcha

import (
	"context"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// cookieParam is a parameter of the URI, because every phone that follows a REFER sends that back.
const cookieParam = "captcha-pass"

// Cookie returns the request's URI with a captcha-pass parameter, for the Refer-To header that
// sends a tested caller on (the draft's Section 11.2.2). The cookie admits this caller to this
// callee once, within [Config.Lifetime], and the caller is then remembered.
//
// The gate removes the parameter from the request that brings it back. One that is used up or not
// the caller's own counts as none, since a phone may dial it again from its call history.
//
// For a request that [Gate.Redirect] sent here, the URI and the cookie are those of the gate that did.
func (g *Gate) Cookie(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (referTo string, err error) {
	if back := g.wayBack(req); back != "" {
		return back, nil
	}
	return g.ownCookie(ctx, req, caller)
}

// Withdraw makes the cookie in a URI from [Gate.Cookie] useless, and reports whether it was still
// unused. It cannot tell that of another gate's cookie, and reports true.
func (g *Gate) Withdraw(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller, referTo string) (unused bool, err error) {
	if g.wayBack(req) != "" {
		return true, nil
	}
	uri, err := sipmsg.ParseURI(referTo)
	if err != nil {
		return false, prefixed(err)
	}
	v, err := g.newVisit(req, caller)
	if err == nil {
		err = g.lookup(ctx, &v)
	}
	if err != nil {
		return false, err
	}
	cookie, _ := uri.Params().Get(cookieParam)
	_, unused, err = g.spend(ctx, &v, cookiePurpose, cookie)
	return unused, err
}

func (g *Gate) ownCookie(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (string, error) {
	v, err := g.newVisit(req, caller)
	if err != nil {
		return "", err
	}
	if err := g.lookup(ctx, &v); err != nil {
		return "", err
	}
	uri, err := sipmsg.ParseURI(req.RequestURI())
	if err == nil {
		uri, err = uri.WithParam(cookieParam, g.mint(cookiePurpose, &v).text)
	}
	if err != nil {
		return "", prefixed(err)
	}
	return uri.String(), nil
}

func (g *Gate) mint(purpose string, v *visit) token {
	return mint(g.config.Keys, purpose, v, g.config.Now().Add(g.config.Lifetime))
}

// takeCookie removes the cookie from the Request-URI and returns it, or "" if there is none.
func takeCookie(req sipmsg.Request) (string, error) {
	if !strings.Contains(req.RequestURI(), ";") {
		return "", nil
	}
	uri, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return "", prefixed(err)
	}
	cookie, ok := uri.Params().Get(cookieParam)
	if !ok {
		return "", nil
	}
	if err := req.SetRequestURI(uri.WithoutParam(cookieParam).String()); err != nil {
		return "", prefixed(err)
	}
	return cookie, nil
}
