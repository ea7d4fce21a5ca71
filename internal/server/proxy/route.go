package proxy

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/sipmsg"
)

// The number in a branch is that of one of the operator's hops, or else one of these.
const (
	localNumber  = 1000
	byeNumber    = 1001
	ackNumber    = 1002
	targetNumber = 1003 // and up
)

// admit forwards a new request that has passed its filter, or one of our own.
func (p *Proxy) admit(r *intake.Request, verdict sipmsg.Verdict) {
	flow := verdict.Action == sipmsg.Answer
	if flow && p.config.Local == nil {
		p.gate.Finish(r, verdict.Reply)
		return
	}
	t := &transaction{Request: r, proxy: p, outward: p.isOutward(r)}
	r.Trusted = r.Trusted || t.outward // which it may only just have proved
	var plan plan
	if verdict.Context != nil {
		plan = planIn(verdict.Context)
		if r.Method() == "INVITE" && p.config.Learner != nil {
			t.attempt, _ = sipmsg.AttemptFrom(verdict.Context)
		}
	}
	if plan.rewritten != nil {
		r.RawRequest = plan.rewritten
	} else if flow {
		r.RawRequest = clone(r.RawRequest) // the flow may still read the one that was judged
	}
	reply, refused := p.prepare(r)
	if !refused {
		reply, refused = t.choose(plan, flow, p.address(t))
	}
	if refused {
		if flow {
			reply = verdict.Reply
		}
		p.gate.Finish(r, reply)
		return
	}
	if t.begin(); flow {
		t.answerLocally(verdict)
		return
	}
	t.advance()
}

// address makes the edits of a new request, and returns the registered address that it is for, if any.
func (p *Proxy) address(t *transaction) (binding netip.AddrPort) {
	switch {
	case t.outward:
		p.popOutboundProxy(t)
		p.popOwnRoutes(t)
	case t.Origin().Transport == loopback:
		p.popOwnRoutes(t)
	default:
		// A route of the caller's choosing would be obeyed by the next hop, which trusts this one.
		t.RemoveHeader("Route")
	}
	if t.Origin().Transport != loopback {
		addSource(t.Request)
	}
	if t.outward {
		return netip.AddrPort{}
	}
	return restoreTarget(t.RawRequest)
}

// choose lists the branches to try, or returns the refusal if there is none.
func (t *transaction) choose(plan plan, flow bool, binding netip.AddrPort) (reply sipmsg.Reply, refused bool) {
	p := t.proxy
	reply = sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}
	for i, target := range plan.targets {
		b, err := p.branchTo(t.RawRequest, target)
		if err != nil {
			p.gate.Logger.Warn("request not forwarded", "method", t.Method(), "error", err)
			reply = sipmsg.ErrorReply(nil)
			continue
		}
		b.number, b.optional = targetNumber+i, !plan.fork
		t.untried = append(t.untried, b)
	}
	switch t.parallel = plan.fork; {
	case flow:
		return reply, false
	case plan.fork:
	case t.outward && len(p.outbound) == 0:
		p.gate.Logger.Warn("a next hop's own request has no outbound hop to go to", "method", t.Method(), "source", t.Origin().Addr)
		reply = forbidden()
	case t.outward:
		t.untried = append(t.untried, p.outwardBranches(maxAddrsTried, t.RawRequest)...)
	case t.Origin().Transport == loopback && (len(p.next) == 0 || len(t.Values(sipnode.HopHeader)) > 0):
		b, err := p.ownBranch(t.Request)
		if err != nil {
			p.gate.Logger.Warn("request not sent", "method", t.Method(), "error", err)
			return intake.Unavailable(), true
		}
		t.untried = []*branch{b}
	default:
		out := t.RawRequest
		if p.config.Edit != nil {
			out = clone(out)
			if err := p.config.Edit(out); err != nil {
				return sipmsg.ErrorReply(err), true
			}
		}
		t.untried = append(t.untried, branchesTo(p.nextFor(binding), maxAddrsTried, out)...)
	}
	return reply, len(t.untried) == 0
}

// branchTo returns the branch for a target.
func (p *Proxy) branchTo(req *sipmsg.RawRequest, target Target) (b *branch, err error) {
	b = &branch{req: clone(req)}
	for _, h := range target.Headers {
		b.req.RemoveHeader(h.Name)
	}
	for _, h := range target.Headers {
		if err := b.req.AddHeader(h.Name, h.Value); err != nil {
			return nil, err
		}
	}
	uri, err := sipmsg.ParseURI(target.URI)
	if err != nil {
		return nil, err
	}
	switch {
	case !target.Hop.IsZero():
		b.req.RemoveHeader("Route")
		b.hop, err = p.hopTo(target.Hop, target.Name)
	case len(p.next) == 0:
		b.hop, err = p.hopTo(uri, target.Name)
	case uri.Scheme() == "sips" && !p.next[0].transport.Secure():
		_, authority, _ := cutAuthority(p.next[0].uri)
		b.hop, err = p.hopNamed("sips:" + authority)
	default:
		b.hop = p.next[0]
	}
	if err != nil {
		return nil, fmt.Errorf("no hop leads to the target: %w", err)
	}
	return b, b.req.SetRequestURI(target.URI)
}

// ownBranch returns the branch for a request of our own that says where it is to go.
func (p *Proxy) ownBranch(r *intake.Request) (*branch, error) {
	uri := intake.First(r, sipnode.HopHeader)
	if r.RemoveHeader(sipnode.HopHeader); uri == "" {
		addr := r.Origin().Addr
		uri = "sip:" + addr.String()
		for _, transport := range []sipmsg.Transport{sipmsg.TCP, sipmsg.TLS} {
			if p.streams.byKey[streamKey{transport: transport, addr: addr}] != nil {
				uri = "sip:" + addr.String() + transportParam(transport)
			}
		}
	}
	h, err := p.hopNamed(uri)
	return &branch{hop: h, req: r.RawRequest}, err
}

func (p *Proxy) hopNamed(text string) (*hop, error) {
	uri, err := sipmsg.ParseURI(text)
	if err != nil {
		return nil, err
	}
	return p.hopTo(uri, "")
}

func startsDialog(method string) bool {
	return method == "INVITE" || method == "SUBSCRIBE" || method == "REFER"
}

func isSIPS(uri string) bool { return len(uri) > 5 && strings.EqualFold(uri[:5], "sips:") }
