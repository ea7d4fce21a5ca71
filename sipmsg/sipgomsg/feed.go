package sipgomsg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/internal/adapter/watch"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// statusUnwanted is the response, and the cause in a Reason header, of RFC 8197.
const statusUnwanted = 607

// FeedConfig holds the options of [NewFeed].
type FeedConfig struct {
	// Callees are the addresses of your PBX or phones. Only from there does a 607 in the Reason of a
	// BYE or a CANCEL count, because a caller knows both tags and could report a number that it forges.
	Callees sipmsg.Networks

	// EndsWithHandler says that your INVITE handler returns when the call is over, as diago's does.
	// A call that you hang up then needs no [Feed.Sent].
	EndsWithHandler bool

	// MaxCalls is how many answered calls may await their BYE. One more makes the Feed forget the
	// oldest, of which the learner then hears nothing. Zero means 100,000.
	MaxCalls int

	// Now is the clock. Nil means [time.Now].
	Now func() time.Time
}

// A Feed tells a [sipmsg.Learner], such as a Guard, how each call that was let through ends: its
// final status, its length, and whether the callee's side called it unwanted. It follows the calls
// whose verdict has a [sipmsg.Attempt] in its context, and tells of each at most once.
//
// It must see the INVITE and the BYE. It is safe for concurrent use, and starts no goroutine.
type Feed struct {
	learner sipmsg.Learner
	config  FeedConfig
	calls   conversations
}

// NewFeed returns a feed for [Feed.Protect] or [HandlerConfig.Feed].
func NewFeed(learner sipmsg.Learner, config FeedConfig) (*Feed, error) {
	switch {
	case setting.IsNil(learner):
		return nil, errors.New("sipgomsg: the learner is nil")
	case config.MaxCalls < 0:
		return nil, fmt.Errorf("sipgomsg: FeedConfig.MaxCalls is negative: %d", config.MaxCalls)
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Feed{learner: learner, config: config, calls: conversations{max: cmp.Or(config.MaxCalls, 100_000)}}, nil
}

// Protect is the package's [Protect], and follows the calls that pass.
func (f *Feed) Protect(filter sipmsg.Filter, next sipgo.RequestHandler) sipgo.RequestHandler {
	return protect(filter, next, f)
}

// Sent tells the feed of a BYE that you send yourself, and which therefore passes no handler. If
// you are the callee, a 607 in its Reason counts.
func (f *Feed) Sent(bye *sip.Request) {
	if bye.Method == sip.BYE {
		f.hangUp(Wrap(bye, nil), true)
	}
}

// follow runs the handler of a request that has passed.
func (f *Feed) follow(ctx context.Context, r *request, handle func(context.Context, *request)) {
	a, known := sipmsg.AttemptFrom(ctx)
	switch {
	case r.req.Method == sip.BYE:
		f.hangUp(r, f.fromCallees(r))
	case known && r.req.IsInvite() && sipmsg.OutsideDialog(r):
		c := &followedCall{Feed: f, attempt: a}
		if !r.tx.OnCancel(c.cancelled) && sipgowire.Cancelled(r.tx) {
			c.cancelled(nil)
		}
		ctx = watch.With(ctx, c.answered)
		defer c.returned()
	}
	handle(ctx, r)
}

func (f *Feed) fromCallees(req sipmsg.Request) bool {
	return sipmsg.Trust{Networks: f.config.Callees}.Includes(req)
}

func (f *Feed) hangUp(bye sipmsg.Request, believed bool) {
	forward, backward := callKeys(bye)
	if c := f.calls.take(forward); c != nil {
		f.end(c, false)
	} else if c := f.calls.take(backward); c != nil {
		f.end(c, believed && !c.attempt.Outward && saysUnwanted(bye))
	}
}

func (f *Feed) end(c *conversation, reported bool) {
	f.learner.Ended(c.attempt, sipmsg.Ending{Status: sip.StatusOK, Duration: max(0, f.config.Now().Sub(c.start)), Reported: reported})
}

func saysUnwanted(m sipmsg.Message) bool {
	return slices.ContainsFunc(sipmsg.Reasons(m), func(r sipmsg.Reason) bool {
		return r.Cause == statusUnwanted && strings.EqualFold(r.Protocol, "SIP")
	})
}

// A followedCall is an INVITE whose handler is running.
type followedCall struct {
	*Feed
	attempt *sipmsg.Attempt
	decided atomic.Bool
	key     atomic.Pointer[callKey] // once it is answered
}

// cancelled takes nil for a CANCEL that came too early to be seen.
func (c *followedCall) cancelled(cancel *sip.Request) {
	if c.decided.CompareAndSwap(false, true) {
		reported := cancel != nil && !c.attempt.Outward && c.fromCallees(Wrap(cancel, nil)) && saysUnwanted(Wrap(cancel, nil))
		c.learner.Ended(c.attempt.Clone(), sipmsg.Ending{Status: sip.StatusRequestTerminated, Reported: reported})
	}
}

func (c *followedCall) answered(res sipmsg.Response) {
	switch code := res.Code(); {
	case !c.decided.CompareAndSwap(false, true):
	case code == sip.StatusUnauthorized || code == sip.StatusProxyAuthRequired: // the call will come again
	case code >= 300:
		c.learner.Ended(c.attempt.Clone(), sipmsg.Ending{Status: code, Reported: code == statusUnwanted || saysUnwanted(res)})
	default:
		key, _ := callKeys(res)
		c.calls.add(&conversation{key: key, attempt: c.attempt.Clone(), start: c.config.Now()})
		c.key.Store(&key)
	}
}

func (c *followedCall) returned() {
	if key := c.key.Load(); key != nil && c.config.EndsWithHandler {
		if talk := c.calls.take(*key); talk != nil {
			c.end(talk, false)
		}
	}
}
