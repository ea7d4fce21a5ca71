package proxy

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter"
	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// Forward is the [sipgomsg.Handler] for every method, ACK and CANCEL included. It returns when the
// request has had its final response.
func (p *Proxy) Forward(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
	switch {
	case req.IsAck():
		p.forwardAck(req)
	case req.IsCancel():
		// sipgo has taken every CANCEL that matches an INVITE.
		p.answer(ctx, req, tx, noSuchCall())
	case !sipmsg.OutsideDialog(sipgomsg.Wrap(req, tx)):
		p.forwardInDialog(ctx, req, tx)
	default:
		p.Fork(ctx, req, tx, []Target{{}})
	}
}

// A Target is one recipient of a forked request.
type Target struct {
	// URI replaces the Request-URI, unless it is empty.
	URI string

	// Headers are added to this recipient's copy.
	Headers []sipmsg.Header
}

// Fork sends a request outside a dialog to all targets at once: through the next hop if there is
// one, else straight to their URIs. The first 2xx wins, and the other INVITEs are cancelled. If all
// refuse, the best refusal is passed back. Targets that cannot be addressed are logged and skipped.
func (p *Proxy) Fork(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, targets []Target) {
	if reply, refused := check(req); refused {
		p.answer(ctx, req, tx, reply)
		return
	}
	f := p.newForwarding(req, tx)
	reply := sipmsg.Reply{Code: 480, Reason: "Temporarily Unavailable"}
	for _, target := range targets {
		out, to, err := p.retarget(ctx, req, target)
		if err != nil {
			adapter.Log(ctx, p.config.Logger, "request not forwarded", sipgomsg.Wrap(req, tx), err)
			reply = sipmsg.ErrorReply(err)
			continue
		}
		f.branches = append(f.branches, &branch{forwarding: f, out: out, to: to})
	}
	if len(f.branches) == 0 {
		p.answer(ctx, req, tx, reply)
		return
	}
	f.run(ctx)
}

// retarget returns the copy of req for one target, and where it goes.
func (p *Proxy) retarget(ctx context.Context, req *sip.Request, target Target) (*sip.Request, hop, error) {
	out := p.copyRequest(req, p.trusts(&req.MessageData))
	edit := sipgomsg.Wrap(out, nil)
	// A route of the caller's choosing would be obeyed by the next hop, which trusts this one.
	edit.RemoveHeader("Route")
	if err := target.apply(edit); err != nil {
		return nil, hop{}, err
	}
	if p.config.Edit != nil {
		if err := p.config.Edit(ctx, edit); err != nil {
			return nil, hop{}, err
		}
	}
	to, err := p.firstHop(target)
	if err != nil {
		return nil, hop{}, err
	}
	if p.next == nil {
		keepPrivate(edit)
	}
	if startsDialog(req) {
		p.local.recordRoute(out, req.Transport(), to.transport)
	}
	p.local.address(out, to)
	return out, to, nil
}

func (t Target) apply(out sipmsg.Request) error {
	for _, h := range t.Headers {
		if err := out.AddHeader(h.Name, h.Value); err != nil {
			return err
		}
	}
	if t.URI == "" {
		return nil
	}
	return out.SetRequestURI(t.URI)
}

func (p *Proxy) firstHop(target Target) (hop, error) {
	if p.next != nil {
		return hopTo(*p.next, strings.HasPrefix(strings.ToLower(target.URI), "sips:")), nil
	}
	uri, err := parseHop(target.URI)
	if err != nil {
		return hop{}, fmt.Errorf("proxy: there is no next hop, and the target is no help: %v", err)
	}
	return hopTo(*uri, false), nil
}

func startsDialog(req *sip.Request) bool {
	return req.IsInvite() || req.Method == sip.SUBSCRIBE || req.Method == sip.REFER
}

// check returns the refusal for a request that may not be forwarded (RFC 3261, Section 16.3).
func check(req *sip.Request) (reply sipmsg.Reply, refused bool) {
	if req.From() == nil || req.To() == nil || req.CallID() == nil || req.CSeq() == nil || req.CSeq().MethodName != req.Method {
		return sipmsg.ErrorReply(sipmsg.ErrMalformed), true
	}
	if hops := req.MaxForwards(); hops != nil && hops.Val() == 0 {
		return sipmsg.Reply{Code: 483, Reason: "Too Many Hops"}, true
	}
	if required := sipmsg.Items(sipgomsg.Wrap(req, nil), "Proxy-Require"); len(required) > 0 && !req.IsAck() {
		unsupported := slices.DeleteFunc(required, func(tag string) bool { return !sipmsg.IsToken(tag) })
		headers := []sipmsg.Header{{Name: "Unsupported", Value: strings.Join(unsupported, ", ")}}
		return sipmsg.Reply{Code: 420, Reason: "Bad Extension", Headers: headers}, true
	}
	return sipmsg.Reply{}, false
}

// copyRequest makes the edits that every forwarded request gets (RFC 3261, Section 16.6).
func (p *Proxy) copyRequest(req *sip.Request, trusted bool) *sip.Request {
	out := sipgowire.Clone(req)
	sipgowire.NoteSource(out.Via(), req.MessageData.Source())
	edit := sipgomsg.Wrap(out, nil)

	// A new header, because a clone shares the old one. 255 is the most that one may hold.
	hops := sip.MaxForwardsHeader(70)
	if old := req.MaxForwards(); old != nil {
		hops = min(*old, 255) - 1
	}
	edit.RemoveHeader("Max-Forwards")
	out.AppendHeaderAfter(&hops, "Via")
	if !trusted {
		edit.RemoveHeader(assertedIdentity)
	}
	return out
}

func (p *Proxy) answer(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) {
	if err := sipgomsg.Respond(req, tx, reply); err != nil {
		p.config.Logger.DebugContext(ctx, "reply not sent", "code", reply.Code, "source", req.Source(), "error", err)
	}
}

func noSuchCall() sipmsg.Reply {
	return sipmsg.Reply{Code: 481, Reason: "Call/Transaction Does Not Exist"}
}
