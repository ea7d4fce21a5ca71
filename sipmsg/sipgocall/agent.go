package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

// An Agent takes calls on behalf of a sipgo server. It is safe for concurrent use.
type Agent struct {
	config Config
	ua     *sipgo.UserAgent

	closing context.Context
	close   context.CancelFunc
	running sync.WaitGroup // flows
	tasks   sync.WaitGroup

	mu      sync.RWMutex
	dialogs map[string]*dialog // by our tag
	calls   int                // that have a flow
	closed  bool               // no more tasks may start
}

// New returns an agent that sends its own requests, such as REFER and BYE, through ua.
func New(ua *sipgo.UserAgent, config Config) (*Agent, error) {
	if ua == nil {
		return nil, errors.New("sipgocall: the user agent is nil")
	}
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	if config.Addr.IsValid() {
		if err := checkLocal(config.Addr); err != nil {
			return nil, fmt.Errorf("sipgocall: Config.Addr: %w", err)
		}
	}
	a := &Agent{config: config, ua: ua, dialogs: make(map[string]*dialog)}
	a.closing, a.close = context.WithCancel(context.Background())
	return a, nil
}

// RunFlow runs the verdict's Flow on an INVITE, and returns when the call is over and its ports are
// free. Call it from the INVITE's handler. Unless the flow answers or rejects the call, the caller
// gets the verdict's Reply: at once, if there is no flow or it cannot be run.
//
// What callers do every day, such as hanging up, falling silent or offering the wrong codec, is not
// an error. It is logged at level Debug.
func (a *Agent) RunFlow(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, verdict sipmsg.Verdict) (err error) {
	if verdict.Flow == nil || !req.IsInvite() {
		return a.fault(ctx, req, refuse(req, tx, verdict.Reply))
	}
	c, err := newCall(ctx, a, req, tx)
	if err == nil {
		err = a.admit(c)
	}
	if err != nil {
		return errors.Join(a.fault(ctx, req, err), a.fault(ctx, req, refuse(req, tx, verdict.Reply)))
	}
	defer a.release(c)
	defer func() { err = errors.Join(err, a.fault(ctx, req, c.finish(verdict.Reply))) }()

	ctx, cancel := context.WithTimeout(ctx, a.config.MaxDuration)
	defer cancel()
	defer context.AfterFunc(a.closing, cancel)()
	defer context.AfterFunc(c.ended, cancel)()
	if !c.watchInvite() {
		return nil
	}
	return a.fault(ctx, req, c.run(ctx, verdict.Flow))
}

func (a *Agent) admit(c *call) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.closing.Err() != nil {
		return errors.New("sipgocall: the agent is closed")
	}
	if a.calls >= a.config.MaxCalls {
		return fmt.Errorf("sipgocall: too many calls: MaxCalls is %d", a.config.MaxCalls)
	}
	a.dialogs[c.tag] = c.dialog
	a.calls++
	a.running.Add(1)
	return nil
}

func (a *Agent) release(c *call) {
	if c.currentOwner() == c {
		a.forget(c.dialog)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.calls--
	a.running.Done()
}

// fault returns err if it is this side's doing.
func (a *Agent) fault(ctx context.Context, req *sip.Request, err error) error {
	for _, callers := range []error{
		sipmsg.ErrCallEnded, sipmsg.ErrNoEarlyMedia, sipmsg.ErrNoMedia, sipmsg.ErrTransferFailed, errBadInvite,
		context.Canceled, context.DeadlineExceeded, sip.ErrTransactionCanceled, sip.ErrTransactionTerminated, sip.ErrTransactionTransport,
		sip.ErrTransactionTimeout,
	} {
		if errors.Is(err, callers) {
			a.config.Logger.DebugContext(ctx, "call cut short", "call_id", callID(req), "error", err)
			return nil
		}
	}
	return err
}

// report logs a fault that has nobody to be returned to.
func (a *Agent) report(ctx context.Context, req *sip.Request, err error) {
	if err = a.fault(ctx, req, err); err != nil {
		a.config.Logger.ErrorContext(ctx, "request in a call failed", "call_id", callID(req), "error", err)
	}
}

// CanAnswer reports whether a flow could answer an INVITE and talk to its sender: the offer has
// something that fits, the caller requires nothing that we lack, and there is room for a call.
// It sends nothing, so a call for which it is false can still be passed on.
func (a *Agent) CanAnswer(invite sipmsg.Request) bool {
	_, ports := portRange{a.config.MinPort, a.config.MaxPort}.evens()
	offer, err := findDescription(invite)
	if err != nil || unsupported(invite) != "" || a.closing.Err() != nil || a.Calls() >= min(a.config.MaxCalls, ports) {
		return false
	}
	proposals, _ := parseDescription(offer) // what cannot be read has no streams
	return offer == nil || slices.ContainsFunc(proposals, func(p proposal) bool {
		return p.fits && p.name.Media != kindVideo && (p.terms.peerReceives || awaitsReservation(invite))
	})
}

// Calls returns the number of calls whose flow is running.
func (a *Agent) Calls() int {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return a.calls
}

// Close ends every flow's call, with BYE or with its verdict's Reply, and waits for the flows to
// return. It lets go of joined calls and leaves them talking, unless their audio is relayed.
// Close the agent before the user agent, which has to send those messages. The error is always nil.
func (a *Agent) Close() error {
	a.mu.Lock()
	a.close()
	a.mu.Unlock()
	a.running.Wait()

	a.mu.RLock()
	dialogs := slices.Collect(maps.Values(a.dialogs))
	a.mu.RUnlock()
	for _, d := range dialogs {
		if v, joined := d.currentOwner().(*conversation); joined {
			v.leave()
		}
	}
	a.mu.Lock()
	a.closed = true
	a.mu.Unlock()
	a.tasks.Wait()
	return nil
}
