package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

type state uint8

const (
	ringing   state = iota // the INVITE has no final response
	answered               // it has had a 200
	completed              // nothing more is to be sent
)

// A call implements [sipmsg.Call], [sipmsg.VideoCall] and [sipmsg.PageCall].
type call struct {
	*dialog
	invite  *sip.Request
	tx      sip.ServerTransaction
	request sipmsg.Request
	session *session

	ended context.Context
	end   context.CancelFunc

	pracked  chan error // the outcome of the PRACK
	transfer chan int   // the status codes that NOTIFY reports

	// rejecting is held from a refusal's ending of the call until it has left. The INVITE's handler
	// must not return in between, since sipgo would then drop the transaction.
	rejecting sync.Mutex

	mu        sync.Mutex
	state     state
	rseq      uint32                // of the 183 that awaits its PRACK, or 0
	acks      map[uint32]awaitedACK // by the CSeq of the INVITE that awaits one
	referring bool
	farewell  []sipmsg.Header // for the BYE
	subscribe sync.Once
}

func newCall(ctx context.Context, a *Agent, req *sip.Request, tx sip.ServerTransaction) (*call, error) {
	request := sipgomsg.Wrap(req, tx)
	d, err := a.acceptDialog(req, tx, request)
	if err != nil {
		return nil, err
	}
	c := &call{
		dialog: d, invite: req, tx: tx, request: request,
		pracked:  make(chan error, 1),
		transfer: make(chan int, 8),
		acks:     make(map[uint32]awaitedACK),
		session: &session{
			sender: sender{
				source:   request.Origin().Addr.Addr().Unmap(),
				believed: sync.OnceValue(func() bool { return believed(ctx, a.config.Trust, request) }),
			},
			ports:   portRange{a.config.MinPort, a.config.MaxPort},
			bind:    d.local.Addr(),
			public:  a.config.PublicAddr,
			keys:    dtmf.NewKeypad(),
			streams: make(map[string]*stream),
		},
	}
	if a.config.Addr.IsValid() {
		c.session.bind = a.config.Addr
	}
	if a.config.Trust.Includes(request) {
		c.session.trunks = a.config.Trust.Networks
	}
	if hasItem(request, "Require", preconditionOption) {
		c.session.ready = make(chan struct{}, 1)
	}
	d.owner = c
	c.ended, c.end = context.WithCancel(context.Background())
	return c, nil
}

func believed(ctx context.Context, trust sipmsg.Trust, req sipmsg.Request) bool {
	if trust.Includes(req) {
		return true
	}
	caller, err := trust.Caller(ctx, req)
	return err == nil && caller.Proof == sipmsg.Signed
}

// watchInvite ends the call when its INVITE is cancelled, and reports whether it is still up. sipgo sends
// the 487. It calls back with the transaction locked, so c.mu is never held while responding.
func (c *call) watchInvite() bool {
	// A CANCEL counts only until the 200 has left, which is a moment after the state has changed.
	onCancel := func(*sip.Request) { c.leave(ringing, answered) }
	if !c.tx.OnCancel(onCancel) || !c.tx.OnTerminate(func(string, error) { c.leave(ringing) }) {
		c.leave(ringing)
	}
	return c.ended.Err() == nil
}

// leave ends the call if it is in one of the states, and reports whether it was. Whoever gets true
// sends the last message.
func (c *call) leave(states ...state) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !slices.Contains(states, c.state) {
		return false
	}
	c.state = completed
	c.end()
	return true
}

func (c *call) is(s state) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state == s
}

// require is the check before an action that only one state allows.
func (c *call) require(s state, action string) error {
	switch {
	case c.is(s):
		return nil
	case c.is(completed):
		return sipmsg.ErrCallEnded
	case s == ringing:
		return fmt.Errorf("sipgocall: %s after Answer", action)
	}
	return fmt.Errorf("sipgocall: %s before Answer", action)
}

// during runs f with a context that ends with the call.
func (c *call) during(ctx context.Context, f func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(c.ended, cancel)()
	err := errors.Join(c.ended.Err(), ctx.Err())
	if err == nil {
		err = f(ctx)
	}
	// A CANCEL may reach the handler's context before it reaches the call.
	if err != nil && (errors.Is(c.tx.Err(), sip.ErrTransactionCanceled) || c.ended.Err() != nil) {
		return sipmsg.ErrCallEnded
	}
	return err
}

func (c *call) Request() sipmsg.Request { return c.request }

func (c *call) Play(ctx context.Context, audio sipmsg.Audio) error {
	return c.onStream(ctx, kindAudio, func(ctx context.Context, s *stream) error { return s.play(ctx, audio) })
}

func (c *call) SendText(ctx context.Context, text string) error {
	return c.onStream(ctx, kindText, func(ctx context.Context, s *stream) error { return s.writeText(ctx, text) })
}

func (c *call) onStream(ctx context.Context, kind string, send func(context.Context, *stream) error) error {
	return c.during(ctx, func(ctx context.Context) error {
		s := c.session.stream(kind)
		if s == nil || s.agreed().encoding == "" || !c.session.confirmed.Load() {
			return fmt.Errorf("%w: the call has no %s", sipmsg.ErrNoMedia, kind)
		}
		return send(ctx, s)
	})
}

func (c *call) ReadKey(ctx context.Context) (key rune, err error) {
	if c.is(answered) {
		c.subscribe.Do(c.subscribeToKeys)
	}
	err = c.during(ctx, func(ctx context.Context) error {
		select {
		case key = <-c.session.keys.Keys():
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
	return key, err
}

func (c *call) Reject(reply sipmsg.Reply) error {
	if err := checkRefusal(reply); err != nil {
		return err
	}
	c.rejecting.Lock()
	defer c.rejecting.Unlock()
	if !c.leave(ringing) {
		return c.require(ringing, "Reject")
	}
	c.session.close()
	reply.ToTag = c.tag
	return refuse(c.invite, c.tx, reply)
}

func (c *call) Hangup(ctx context.Context) error {
	if err := c.require(answered, "Hangup"); err != nil {
		return err
	}
	if !c.leave(answered) {
		return sipmsg.ErrCallEnded
	}
	c.session.close()
	return c.hangUp(ctx)
}

func (c *call) hangUp(ctx context.Context) error {
	c.mu.Lock()
	farewell := c.farewell
	c.mu.Unlock()
	return c.bye(ctx, farewell...)
}

func (c *call) lost(*dialog) { c.leave(answered) }

// save does nothing, since a flow ends with its process.
func (*call) save() {}

// run keeps a flow's panic from taking the server down, as sipgomsg does for a filter's.
func (c *call) run(ctx context.Context, flow sipmsg.Flow) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("sipgocall: the flow panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	return flow(ctx, c)
}

// finish does what the flow left undone.
func (c *call) finish(reply sipmsg.Reply) error {
	c.session.close()
	c.rejecting.Lock()
	unanswered := c.leave(ringing)
	c.rejecting.Unlock()
	switch {
	case unanswered:
		reply.ToTag = c.tag
		return refuse(c.invite, c.tx, reply)
	case c.leave(answered):
		return c.hangUp(context.Background())
	}
	return nil
}
