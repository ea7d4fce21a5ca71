package proxy

import (
	"encoding/hex"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// A PBX that registers must be called at our address, or its calls would pass us by, and some
// carriers ignore Path. So its Contact names us on the way out, and carries the real address in this
// parameter, in hexadecimal. That needs no memory, and every refresh names the same binding.
const targetParam = ";sg-at="

// cutAuthority cuts a SIP URI around its host and port.
func cutAuthority(uri sipmsg.URI) (before, authority, after string) {
	text := uri.String()
	start := max(strings.IndexByte(text, '@'), len(uri.Scheme())) + 1
	end := start + strings.IndexAny(text[start:]+";", ";?")
	return text[:start], text[start:end], text[end:]
}

// redirectContacts makes a REGISTER's bindings lead to us, as the registrar at to reaches us.
func (p *Proxy) redirectContacts(req *sipmsg.RawRequest, to intake.Flow) {
	transport, _ := p.self.listener(to.Transport)
	rewriteURIs(req, "Contact", func(uri sipmsg.URI) string {
		_, authority, _ := cutAuthority(uri)
		if name, named := uri.Params().Get("transport"); named && sipmsg.IsToken(name) {
			authority += ";transport=" + name
		}
		before, _, after := cutAuthority(uri.WithoutParam("transport"))
		return before + string(p.self.appendHostPort(nil, to)) + transportParam(transport) + targetParam + hex.EncodeToString([]byte(authority)) + after
	})
}

// restoreContacts undoes redirectContacts in the registrar's answer, where the PBX looks for its own.
func restoreContacts(res *sipmsg.RawResponse) {
	rewriteURIs(res, "Contact", restored)
}

// restoreTarget undoes it in a request to the binding, and returns the address that was registered.
// The request still goes only to a next hop.
func restoreTarget(req *sipmsg.RawRequest) (binding netip.AddrPort) {
	if text := req.RequestURI(); strings.Contains(text, targetParam) {
		if uri, err := sipmsg.ParseURI(text); err == nil {
			_ = req.SetRequestURI(restored(uri)) // one that does not parse stays as it came
			binding, _ = addrOf(uriIn("<" + req.RequestURI() + ">"))
		}
	}
	return binding
}

func restored(uri sipmsg.URI) string {
	name := strings.Trim(targetParam, ";=")
	value, _ := uri.Params().Get(name)
	authority, err := hex.DecodeString(value)
	if original, bad := sipmsg.ParseURI("sip:" + string(authority)); err != nil || bad != nil || original.User() != "" || original.Headers() != "" {
		return uri.String()
	}
	before, _, after := cutAuthority(uri.WithoutParam(name).WithoutParam("transport"))
	return before + string(authority) + after
}

func rewriteURIs(m message, name string, change func(sipmsg.URI) string) {
	rewrite(m, name, func(item string) string {
		uri := uriIn(item)
		if uri.Host() == "" || !strings.Contains(item, uri.String()) {
			return item
		}
		changed := change(uri)
		if !strings.Contains(item, "<"+uri.String()) && changed != uri.String() {
			changed = "<" + changed + ">"
		}
		return strings.Replace(item, uri.String(), changed, 1)
	})
}
