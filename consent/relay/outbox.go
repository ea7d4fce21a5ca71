package relay

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// slow is longer than a phone takes, even with a few packets lost. Silence can show that soon,
	// since a proxy on the way may give up with 408 well before Timer F (RFC 3261, Section 17.1.2.2).
	slow = 4 * time.Second

	// maxBacklog is how long a copy waits for a recipient who answers, but slowly.
	maxBacklog = 2 * time.Minute
)

var (
	errStopped = errors.New("relay: stopped before the message could be sent")
	errSilent  = errors.New("relay: the recipient is silent, or too slow for the messages before this one")
)

// A parcel is one recipient's copy of a message.
type parcel struct {
	sipmsg.Outgoing
	key      Key
	owner    sipmsg.Identity
	share    share
	accepted time.Time
	waited   bool // so that its recipient may have revoked since
}

// A lane is the way from one list to one recipient. It carries one parcel at a time, which keeps
// the order, and lets a silent recipient hold up nobody else.
type lane struct {
	target sipmsg.Identity
	uri    string
}

type outbox struct {
	mu      sync.Mutex
	lanes   map[lane][]parcel // a lane is here for as long as it is waiting or has a carrier
	waiting []lane            // those with no carrier
	carry   func(lane)        // starts a carrier, while Run is running
	runs    int
	closed  bool
}

// post reports false after Run has ended.
func (o *outbox) post(parcels []parcel) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed {
		return false
	}
	if o.lanes == nil {
		o.lanes = map[lane][]parcel{}
	}
	for _, p := range parcels {
		l := lane{p.key.Target, p.URI}
		queue, known := o.lanes[l]
		p.waited = known || o.carry == nil
		switch o.lanes[l] = append(queue, p); {
		case known:
		case o.carry != nil:
			o.carry(l)
		default:
			o.waiting = append(o.waiting, l)
		}
	}
	return true
}

// next takes a lane's first parcel, or ends the lane.
func (o *outbox) next(l lane) (parcel, bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	queue := o.lanes[l]
	if len(queue) == 0 {
		if delete(o.lanes, l); len(o.lanes) == 0 {
			o.lanes = nil
		}
		return parcel{}, false
	}
	p := queue[0]
	queue[0], o.lanes[l] = parcel{}, queue[1:]
	return p, true
}

// start gives each waiting lane a carrier.
func (o *outbox) start(carry func(lane)) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, l := range o.waiting {
		carry(l)
	}
	o.waiting = nil
}

// open has carry called for every lane, until the function that it returns is called.
func (o *outbox) open(carry func(lane)) (shut func()) {
	o.mu.Lock()
	o.runs++
	run := o.runs
	o.carry, o.closed = carry, false
	o.mu.Unlock()
	o.start(carry)
	return func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if o.runs == run {
			o.carry, o.closed = nil, true
		}
	}
}

// forwardUntil sends copies until ctx ends. The function that it returns waits for that, and for
// those that were accepted, for Config.FinishWithin at most.
func (r *Relay) forwardUntil(ctx context.Context) (wait func()) {
	sending, abort := context.WithCancel(context.WithoutCancel(ctx))
	var carriers sync.WaitGroup
	shut := r.outbox.open(func(l lane) { carriers.Go(func() { r.carry(sending, l, maxBacklog) }) })
	done := make(chan struct{})
	context.AfterFunc(ctx, func() {
		defer close(done)
		defer abort()
		shut()
		defer time.AfterFunc(r.config.FinishWithin, abort).Stop()
		carriers.Wait()
	})
	return func() { <-done }
}

// carry sends a lane's parcels. Those that have waited out a whole silence are not sent, or a
// recipient who is switched off would take half a minute for each, and soon hold the list's whole share.
func (r *Relay) carry(ctx context.Context, l lane, patience time.Duration) {
	var hopeless time.Time
	for p, ok := r.outbox.next(l); ok; p, ok = r.outbox.next(l) {
		var err error
		switch {
		case ctx.Err() != nil:
			err = errStopped
		case !p.accepted.After(hopeless):
			err = errSilent
		case p.waited:
			err = r.recheck(ctx, p, patience)
		}
		if err == nil {
			began := time.Now()
			switch _, err = r.send(ctx, p.Outgoing); {
			case time.Since(began) < slow:
			case err != nil:
				hopeless = began
			default:
				hopeless = time.Now().Add(-maxBacklog)
			}
		}
		r.forwarding.release(p.share)
		if err != nil {
			r.reportLoss(context.WithoutCancel(ctx), p, err)
		}
	}
}

func (r *Relay) reportLoss(ctx context.Context, p parcel, err error) {
	r.config.Logger.InfoContext(ctx, "message not delivered", "target", p.key.Target.String(), "recipient", p.URI, "error", err)
	e := Event{Key: p.key, Owner: p.owner, State: consent.Granted, Reason: "unforwarded", Err: err}
	if errors.Is(err, errRevoked) {
		e.State = ""
	}
	if r.config.Observe != nil {
		r.config.Observe(ctx, e)
	}
}
