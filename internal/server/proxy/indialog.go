package proxy

import (
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
)

// A place is where a request stands in its dialog.
type place struct {
	dialog
	names dialogNames
	key   dialogKey
	from  int // the side that sent it

	// fromCallee is more than from says: the caller knows both tags, and could write them the other
	// way round.
	fromCallee bool

	sealed, cached, ended bool
	invite                intake.ID
}

// findDialog finds a request's dialog by its token or in the table, and takes our Route off it.
func (p *Proxy) findDialog(r *intake.Request) (*place, bool) {
	p.popOwnRoutes(r)
	route, _ := intake.CutItem(intake.First(r, "Route"))
	token, names := tokenIn(route), namesIn(r)
	strict := tokenIn(r.RequestURI()) != "" && route != ""
	if strict {
		token = tokenIn(r.RequestURI())
	}
	at := &place{names: names, from: caller}
	sealed := token != "" && at.open(p, token)
	if at.sealed = sealed; sealed {
		at.update(p)
	}
	if !sealed && !at.search(p) {
		if at.names, at.from = names.reversed(), callee; !at.search(p) && !at.searchEarly(p, r) {
			return nil, false
		}
		// Else a caller could name any host as its Contact, and then have us send there what it likes.
		if !r.Trusted && !at.sides[callee].sharesHost(r.Origin()) {
			return nil, false
		}
	}
	switch {
	case strict:
		unstrict(r.RawRequest)
	case token != "" && (sealed || p.self.is(uriIn(route))):
		pop(r, "Route")
		p.popOwnRoutes(r)
	}
	at.fromCallee = at.from == callee && (sealed || p.sourceOf(r).Listener() == at.sides[callee].flow.Listener())
	// After its end, a dialog is no way to reach the callee unscreened.
	return at, at.carries(r.Method()) && (!at.ended || outlastsCall(r.Method())) && names.calleeTag != ""
}

// open tries a token as the caller's, as the callee's, and as the callee's in the hands of a caller
// who took its route from the request, as one box that is both does.
func (at *place) open(p *Proxy, token string) (ok bool) {
	if at.dialog, ok = p.open(token, at.names); ok {
		return true
	}
	if at.dialog, ok = p.open(token, at.names.reversed().early()); ok {
		at.names, at.from = at.names.reversed(), callee
		return true
	}
	at.dialog, ok = p.open(token, at.names.early())
	return ok
}

// update brings what a token said up to date with the table.
func (at *place) update(p *Proxy) {
	sealed := at.sides[callee]
	switch known := &at.sides[callee]; {
	case !at.look(p):
		at.confirmed = true // or its sender would have no call to change or to end
		at.ended = at.epoch == p.dialogs.epoch
		at.reported = at.reported || at.ended
	case sealed.contactPort != 0 && *known == side{flow: sealed.flow}:
		// The table has it from the callee's token, which is older than the callee's Contact.
		*known, at.cached = sealed, false
	}
}

// look reports whether the table has the dialog, and if so takes it from there.
func (at *place) look(p *Proxy) bool {
	at.key = p.dialogs.key(at.names, at.outward)
	var e entry
	if e, at.ended, at.cached = p.dialogs.get(at.key); at.cached {
		at.dialog, _ = unpackDialog([]byte(e.packed))
		at.invite = e.invite
	}
	return at.cached
}

// search is look for a request with no token, which would have said which way its call went.
func (at *place) search(p *Proxy) bool {
	if at.outward = false; at.look(p) {
		return true
	}
	at.outward = true
	return at.look(p)
}

func (at *place) searchEarly(p *Proxy, r *intake.Request) bool {
	at.names = at.names.early()
	return r.Method() == "NOTIFY" && at.search(p)
}

// unstrict undoes the work of a strict router, which put our Route in the Request-URI and the target
// in the last Route (RFC 3261, Section 16.4).
func unstrict(req *sipmsg.RawRequest) {
	routes := sipmsg.Items(req, "Route")
	if len(routes) == 0 || req.SetRequestURI(uriIn(routes[len(routes)-1]).String()) != nil {
		return
	}
	req.RemoveHeader("Route")
	for _, route := range routes[:len(routes)-1] {
		add(req, "Route", route)
	}
}

func (p *Proxy) forwardInDialog(r *intake.Request, at *place) {
	method, sender, other := r.Method(), at.sides[at.from].flow, &at.sides[1-at.from]
	r.Trusted = r.Trusted || sender.Addr.Addr() == r.Origin().Addr.Addr() && p.isTrusted(sender) && (at.from == caller || at.fromCallee) && sender.Transport != loopback
	if reply, refused := p.prepare(r); refused {
		p.gate.Respond(r, reply)
		return
	}
	r.RemoveHeader(sipnode.HopHeader)
	if !needsDialog(method) && r.Origin().Transport != loopback && p.isInside(other.flow) {
		addSource(r)
	}
	if !at.cached {
		p.follow(r, other)
	}
	if method == "BYE" && p.learnOfBye(r, at) || !at.cached && !at.ended && (method == "INVITE" || method == "UPDATE") {
		p.dialogs.put(at.key, &at.dialog, intake.ID{})
	}
	if !at.sealed && !at.kept && method != "BYE" {
		p.keep(at)
	}
	b := &branch{to: other.flow, req: r.RawRequest}
	if method == "NOTIFY" && !at.call && at.from == callee {
		// The subscriber may take its route from this (RFC 6665, Section 4.3).
		b.route = p.routeFor(&at.dialog, caller, namesIn(r).reversed(), isSIPS(r.RequestURI()))
	}
	// Calls in progress go on past every cap: with no record, if need be.
	if method == "ACK" || method == "CANCEL" || p.pending >= 2*p.gate.MaxPending() {
		p.send(p.write(p.copyFor(b.to, b.req), b.to, r.ID, b.number, b.route), b.to)
		if t := p.transactions[at.invite]; t != nil && method == "ACK" {
			t.acked = true
			t.forgetIfDone()
		}
		p.gate.Release(r)
		return
	}
	t := &transaction{Request: r, proxy: p, place: at}
	t.begin()
	t.start(b)
}

// follow makes up for a Contact that changed before a restart, or at another node. A trusted sender's
// Request-URI is believed, if the other side was reached at its Contact.
func (p *Proxy) follow(r *intake.Request, other *side) {
	if !r.Trusted || other.contactPort != other.flow.Listener().Port() || len(r.Values("Route")) > 0 {
		return
	}
	uri := uriIn("<" + r.RequestURI() + ">")
	if addr, literal := addrOf(uri); literal && addr != other.flow.Listener() && other.mayName(addr) && !p.self.is(uri) {
		other.aim(uri, addr)
	}
}

// refresh takes the Contacts of a request that changes the dialog's targets, and of its 2xx.
func (t *transaction) refresh(res *sipmsg.RawResponse) {
	p, at := t.proxy, t.place
	if method := t.Method(); method != "INVITE" && method != "UPDATE" && method != "SUBSCRIBE" || !at.look(p) {
		return
	}
	before := at.sides
	if at.from == caller || at.fromCallee {
		at.sides[at.from].move(t, t.Back)
	}
	other := &at.sides[1-at.from]
	other.move(res, other.flow)
	var invite intake.ID
	if t.isInvite() {
		invite = t.ID
	}
	if p.dialogs.put(at.key, &at.dialog, invite); at.kept || at.sides != before {
		p.keep(at)
	}
}

// endsWith reports whether a request and the code of its final response are the end of their dialog.
func (at *place) endsWith(req sipmsg.Request, code int) bool {
	switch method := req.Method(); {
	case code == 401 || code == 407:
		return false // it will come again, with credentials
	case method == "BYE":
		return true
	case code == 481:
		// For other methods it can mean that only a subscription or a transaction is unknown (RFC 5057).
		return !at.call || method == "INVITE" || method == "UPDATE"
	case method == "NOTIFY" && !at.call:
		state, _, _ := strings.Cut(intake.First(req, "Subscription-State"), ";")
		return strings.EqualFold(strings.TrimSpace(state), "terminated")
	}
	return false
}
