package relay

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// isOutbound reports whether a contact asks to be reached over the connection that registers it
// (RFC 5626). Its address then plays no part, so nobody else can be harmed.
func isOutbound(req sipmsg.Request, contact sipmsg.Address) bool {
	_, flow := contact.Params.Get("reg-id")
	_, instance := contact.Params.Get("+sip.instance")
	return flow && instance && slices.ContainsFunc(sipmsg.Items(req, "Supported"), func(tag string) bool {
		return strings.EqualFold(tag, "outbound")
	})
}

// isFirstParty reports whether a contact is the address that the request came from. A connection
// has a port of its own, so the port that the sender's Via names counts too. Behind a trusted
// proxy, the sender is who that proxy saw.
func (r *Relay) isFirstParty(req sipmsg.Request, contact sipmsg.URI) bool {
	host, ok := hostAddr(contact.Host())
	if _, redirected := contact.Params().Get("maddr"); !ok || redirected {
		return false
	}
	vias := sipmsg.Items(req, "Via")
	if len(vias) == 0 {
		return false
	}
	source, hop := req.Origin().Addr, parseHop(vias[0])
	if len(vias) > 1 && r.config.Trust.Includes(req) {
		hop = parseHop(vias[1])
		source = hop.seen
	}
	port := cmp.Or(contact.Port(), 5060)
	if contact.Port() == 0 && (contact.Scheme() == "sips" || req.Origin().Transport.Secure()) {
		port = 5061
	}
	return host == source.Addr().Unmap().WithZone("") && (port == int(source.Port()) || port == hop.port)
}

// A hop is what one Via value says of its sender.
type hop struct {
	port int            // on which it claims to listen
	seen netip.AddrPort // where the next hop saw the request come from
}

func parseHop(via string) hop {
	head, rest, _ := strings.Cut(via, ";")
	words := strings.Fields(head[strings.LastIndexByte(head, '/')+1:])
	if len(words) < 2 {
		return hop{}
	}
	sentBy, err := sipmsg.ParseURI("sip:" + strings.Join(words[1:], ""))
	if err != nil {
		return hop{}
	}
	params, err := sipmsg.ParseParams(rest)
	if err != nil {
		return hop{}
	}
	h := hop{port: cmp.Or(sentBy.Port(), 5060)}
	if sentBy.Port() == 0 && strings.EqualFold(words[0], "TLS") {
		h.port = 5061
	}
	received, _ := params.Get("received")
	addr, _ := hostAddr(cmp.Or(received, sentBy.Host()))
	rport, _ := params.Get("rport")
	port, _ := strconv.ParseUint(rport, 10, 16)
	h.seen = netip.AddrPortFrom(addr, uint16(port))
	return h
}

func hostAddr(host string) (netip.Addr, bool) {
	addr, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return addr.Unmap(), err == nil
}
