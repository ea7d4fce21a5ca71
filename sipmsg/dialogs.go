package sipmsg

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/watch"
	"github.com/sipguard/sipguard/internal/setting"
)

// DialogsConfig holds the options of [NewDialogs].
type DialogsConfig struct {
	// MaxDialogs is how many dialogs are sure of their place. Half as many again are kept for as long as
	// newer ones allow. Zero means 100,000, which take under 10 MB when all are in use.
	MaxDialogs int

	// Idle is how long a dialog is remembered after its last request. Zero means 24 hours.
	Idle time.Duration

	// Known, if set, is asked about a dialog that is not in the table. Use it for the dialogs that
	// you keep yourself, or share among nodes.
	Known func(Request) bool

	// Now is the clock. Nil means [time.Now].
	Now func() time.Time
}

// Dialogs is a [Filter] that stops an invented To tag from getting past another filter. It remembers
// the calls and subscriptions that were accepted, and lets their requests by. A request of any other
// dialog is judged as a new one, so that a tag gains its sender nothing.
//
// A real call that it does not know, as after a crash, therefore goes on. BYE, UPDATE, INFO, PRACK
// and NOTIFY always pass, since they ring nobody. A re-INVITE passes if a new call from that party
// would. Otherwise it gets the filter's reply and never a 481, which would end the call (RFC 3261,
// Section 12.2.1.2).
//
// It is safe for concurrent use, and starts no goroutine.
type Dialogs struct {
	next, asNew Filter
	known       func(Request) bool
	table       dialogTable
}

// TrackDialogs returns next behind [Dialogs] with the default options. next may not be nil.
//
//	srv.OnInvite(sipgomsg.Protect(sipmsg.TrackDialogs(guard), forward))
func TrackDialogs(next Filter) *Dialogs {
	return newDialogs(next, DialogsConfig{})
}

// NewDialogs is [TrackDialogs] with options.
func NewDialogs(next Filter, config DialogsConfig) (*Dialogs, error) {
	switch {
	case setting.IsNil(next):
		return nil, errors.New("sipmsg: the filter is nil")
	case config.MaxDialogs < 0:
		return nil, fmt.Errorf("sipmsg: DialogsConfig.MaxDialogs is negative: %d", config.MaxDialogs)
	case config.Idle < 0:
		return nil, fmt.Errorf("sipmsg: DialogsConfig.Idle is negative: %s", config.Idle)
	}
	return newDialogs(next, config), nil
}

func newDialogs(next Filter, config DialogsConfig) *Dialogs {
	if config.Now == nil {
		config.Now = time.Now
	}
	return &Dialogs{next: next, asNew: JudgeAsNew(next), known: config.Known, table: dialogTable{
		max: cmp.Or(config.MaxDialogs, 100_000), idle: cmp.Or(config.Idle, 24*time.Hour), now: config.Now,
	}}
}

// Filter gives the verdict of the filter behind it. Show it BYE too, so that it can forget a call.
func (d *Dialogs) Filter(ctx context.Context, req Request) (Verdict, error) {
	method, judge := req.Method(), d.next
	doubted := method != "ACK" && method != "CANCEL" && !OutsideDialog(req) && !d.admits(req)
	if doubted {
		judge = d.asNew
	}
	verdict, err := judge.Filter(ctx, req)
	if err != nil {
		return Verdict{}, err
	}
	if doubted {
		verdict.Flow = nil // it would start a second call inside what may be a real one
	}
	if verdict.Action == Pass && (method == "INVITE" || method == "SUBSCRIBE") {
		verdict.Context = watch.With(cmp.Or(verdict.Context, ctx), d.Observe)
	}
	return verdict, nil
}

// admits reports whether a request with a To tag may go unjudged.
func (d *Dialogs) admits(req Request) bool {
	call, ok := dialogKeyOf(req, "INVITE")
	switch req.Method() {
	case "BYE":
		d.table.forget(call)
		return true
	case "UPDATE", "INFO", "PRACK", "NOTIFY":
		d.table.touch(call) // a session timer may refresh by UPDATE alone (RFC 4028)
		return true
	case "SUBSCRIBE":
		if subscription, ok := dialogKeyOf(req, "SUBSCRIBE"); ok && d.table.touch(subscription) {
			return true
		}
	}
	return ok && d.table.touch(call) || d.known != nil && d.known(req)
}

// Observe learns from a final response that a dialog has begun or ended. sipgomsg shows it your
// handler's responses, and so does gosipmsg.Watch. For a call that you place, give it the answer:
//
//	dialogs.Observe(sipgomsg.WrapResponse(session.InviteResponse))
//
// Never give it a response that matches no request of yours, since anyone can send one.
func (d *Dialogs) Observe(res Response) {
	code := res.Code()
	accepted, gone := code/100 == 2, code == 481 || code == 408
	if !accepted && !gone {
		return
	}
	cseq, _ := Single(res, "CSeq")
	method := cseq[strings.LastIndexAny(cseq, " \t")+1:]
	if method == "BYE" {
		method, gone = "INVITE", true
	}
	if method != "INVITE" && method != "SUBSCRIBE" {
		return
	}
	if key, ok := dialogKeyOf(res, method); ok && gone {
		d.table.forget(key)
	} else if ok {
		d.table.remember(key)
	}
}
