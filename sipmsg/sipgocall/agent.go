package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// An Agent takes calls on behalf of a sipgo server. It is safe for concurrent use.
type Agent struct {
	config Config
	client *sipgo.Client

	closing context.Context
	close   context.CancelFunc
	running sync.WaitGroup

	mu    sync.RWMutex
	calls map[string]*call // by our tag
}

// New returns an agent that sends its own requests, REFER and BYE, through ua.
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
	client, err := sipgo.NewClient(ua, sipgo.WithClientLogger(config.Logger))
	if err != nil {
		return nil, fmt.Errorf("sipgocall: %w", err)
	}
	a := &Agent{config: config, client: client, calls: make(map[string]*call)}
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
	if !c.watch() {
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
	if len(a.calls) >= a.config.MaxCalls {
		return fmt.Errorf("sipgocall: too many calls: MaxCalls is %d", a.config.MaxCalls)
	}
	a.calls[c.tag] = c
	a.running.Add(1)
	return nil
}

func (a *Agent) release(c *call) {
	a.mu.Lock()
	defer a.mu.Unlock()
	delete(a.calls, c.tag)
	a.running.Done()
}

// fault returns err if it is this side's doing.
func (a *Agent) fault(ctx context.Context, req *sip.Request, err error) error {
	for _, callers := range []error{
		sipmsg.ErrCallEnded, sipmsg.ErrNoEarlyMedia, sipmsg.ErrNoMedia, sipmsg.ErrTransferFailed, errBadInvite,
		context.Canceled, context.DeadlineExceeded, sip.ErrTransactionCanceled, sip.ErrTransactionTerminated, sip.ErrTransactionTransport,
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

// Intercept returns a handler that takes the requests inside the agent's calls, and gives all others
// to next. Put it outermost, on each method that has a handler and on OnNoRoute. With a nil next,
// the others get 481, or 405 if they belong to no dialog.
func (a *Agent) Intercept(next sipgo.RequestHandler) sipgo.RequestHandler {
	return func(req *sip.Request, tx sip.ServerTransaction) {
		switch c := a.find(req); {
		case c != nil:
			c.handle(req, tx)
		case next != nil:
			next(req, tx)
		case req.IsAck():
		case req.To() != nil && toTag(req) != "" || req.IsCancel() || req.Method == sip.PRACK || req.Method == sip.BYE:
			_ = sipgomsg.Respond(req, tx, noSuchCall())
		default:
			_ = sipgomsg.Respond(req, tx, notAllowed())
		}
	}
}

func (a *Agent) find(req *sip.Request) *call {
	if req.To() == nil || req.From() == nil || req.CSeq() == nil {
		return nil
	}
	tag := toTag(req)
	if tag == "" {
		return nil
	}
	a.mu.RLock()
	c := a.calls[tag]
	a.mu.RUnlock()
	if c == nil || callID(req) != c.callID || fromTag(req) != c.callerTag {
		return nil
	}
	return c
}

// Calls returns the number of calls in progress.
func (a *Agent) Calls() int {
	a.mu.RLock()
	defer a.mu.RUnlock()
	return len(a.calls)
}

// Close ends every call, with BYE or with its verdict's Reply, and waits for the flows to return.
// Close the agent before the user agent, which has to send those messages. The error is always nil.
func (a *Agent) Close() error {
	a.mu.Lock()
	a.close()
	a.mu.Unlock()
	a.running.Wait()
	return nil
}
