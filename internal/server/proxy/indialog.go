package proxy

import (
	"context"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// ackHeadStart is how long a caller's BYE or re-INVITE waits for its ACK. sipgo gives each message a
// goroutine, so two that arrive together can swap places.
const ackHeadStart = 100 * time.Millisecond

func (p *Proxy) forwardInDialog(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
	d, fromCaller, ok := p.dialogs.find(sipgomsg.Wrap(req, tx))
	if !ok {
		p.answer(ctx, req, tx, noSuchCall())
		return
	}
	if reply, refused := check(req); refused {
		p.answer(ctx, req, tx, reply)
		return
	}
	if fromCaller && (req.Method == sip.BYE || req.IsInvite()) {
		select {
		case <-d.acked:
		case <-time.After(ackHeadStart):
		}
	}
	f := p.newForwarding(req, tx)
	f.dialog, f.fromCaller = d, fromCaller
	out, to := p.across(d, req, fromCaller)
	f.branches = []*branch{{forwarding: f, out: out, to: to}}
	f.run(ctx)
}

// forwardAck passes on the ACK of a 2xx, which has no transaction. Any other ACK ends here.
func (p *Proxy) forwardAck(req *sip.Request) {
	d, fromCaller, ok := p.dialogs.find(sipgomsg.Wrap(req, nil))
	if _, refused := check(req); refused || !ok {
		return
	}
	out, _ := p.across(d, req, fromCaller)
	p.write(out)
	d.ackOnce.Do(func() { close(d.acked) })
}

// across returns the copy of req for the other side of its dialog.
func (p *Proxy) across(d *dialog, req *sip.Request, fromCaller bool) (*sip.Request, hop) {
	to, trusted := d.callee, p.trusts(&req.MessageData)
	if !fromCaller {
		to = d.caller.current(p.ua.TransportLayer())
		trusted = trusted || p.next != nil && sourceIP(&req.MessageData) == d.calleeIP
	}
	out := p.copyRequest(req, trusted)
	if fromCaller && p.next == nil || !fromCaller && !p.config.Trust.Networks.Contains(d.callerIP) {
		keepPrivate(sipgomsg.Wrap(out, nil))
	}
	p.local.popRoutes(out)
	p.local.address(out, to)
	return out, to
}

// ends reports whether a request and the code of its final response are the end of their dialog.
func (d *dialog) ends(req *sip.Request, code int) bool {
	switch {
	case code == 401 || code == 407:
		return false // it will come again, with credentials
	case req.Method == sip.BYE:
		return true
	case code == 481:
		// For other methods it can mean that only a subscription or a transaction is unknown (RFC 5057).
		return !d.call || req.IsInvite() || req.Method == sip.UPDATE
	case req.Method == sip.NOTIFY && !d.call:
		value, _ := sipmsg.Single(sipgomsg.Wrap(req, nil), "Subscription-State")
		state, _, _ := strings.Cut(value, ";")
		return strings.EqualFold(strings.TrimSpace(state), "terminated")
	}
	return false
}
