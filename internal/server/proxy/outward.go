package proxy

import (
	"slices"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// popOutboundProxy removes the Route by which a next hop reached us under a name that we were not
// told (RFC 3261, Section 8.1.2). The carrier would try to follow it.
func (p *Proxy) popOutboundProxy(req message) {
	route, _ := intake.CutItem(intake.First(req, "Route"))
	uri := uriIn(route)
	addr, literal := addrOf(uri)
	if uri.Host() == "" || literal || uri.User() != "" || slices.ContainsFunc(p.outbound, func(h *hop) bool { return h.host == uri.Host() }) {
		return
	}
	if addr.Port() == p.self.plain.Port() || addr.Port() == p.self.tls.Port() {
		pop(req, "Route")
	}
}

// forCarrier returns the request as an outbound hop is to get it. A PBX that takes us for its trunk's
// host names us in the Request-URI, which the carrier would refuse or send back. A registrar also
// needs its own domain in the address of record (RFC 3261, Section 10.3).
func (p *Proxy) forCarrier(req *sipmsg.RawRequest, h *hop) *sipmsg.RawRequest {
	target := uriIn("<" + req.RequestURI() + ">")
	if !p.self.is(target) {
		return req
	}
	req = clone(req)
	_, authority, _ := cutAuthority(h.uri)
	moved := func(uri sipmsg.URI, params string) string {
		before, _, after := cutAuthority(uri.WithoutParam("transport"))
		return before + authority + params + after
	}
	_ = req.SetRequestURI(moved(target, transportParam(h.transport))) // both parts are from valid URIs
	if req.Method() != "REGISTER" {
		return req
	}
	for _, name := range [...]string{"From", "To"} {
		rewriteURIs(req, name, func(uri sipmsg.URI) string {
			if uri.Host() != target.Host() {
				return uri.String()
			}
			return moved(uri, "")
		})
	}
	return req
}

// restoreRegistration makes a registrar's answer fit the REGISTER that the PBX sent.
func (t *transaction) restoreRegistration(b *branch, res *sipmsg.RawResponse) {
	restoreContacts(res)
	if own := intake.First(t, "To"); intake.First(b.req, "To") != own {
		if tag := intake.TagOf(res, "To"); tag != "" {
			own += ";tag=" + tag
		}
		replace(res, "To", 0, own)
	}
}
