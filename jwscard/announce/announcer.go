package announce

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/sipguard/sipguard/internal/adapter/prompt"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

// setUpTime bounds each step before the message, since the caller is waiting in silence. It lets a
// 183 be sent five times.
const setUpTime = 8 * time.Second

var (
	// ErrBusy means that [Config.MaxCalls] announcements are playing already.
	ErrBusy = errors.New("announce: too many calls")

	// ErrUnverified means that the card of a 608 could not be fetched or verified. It wraps the cause.
	ErrUnverified = errors.New("announce: card not verified")
)

// An Announcer makes the flows that announce a 608. It is safe for concurrent use.
type Announcer struct {
	config Config
	tone   sipmsg.Audio
	lines  *semaphore.Weighted

	// last is the message that was last put together. Nearly every call needs the same one.
	last atomic.Pointer[prompt.Prompt]
}

// New returns an announcer.
func New(config Config) (*Announcer, error) {
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Announcer{config: config, tone: informationTone(), lines: semaphore.NewWeighted(int64(config.MaxCalls))}, nil
}

// A Blocker is a [jwscard.Blocker] whose verdicts carry the announcement. It is a [sipmsg.Filter]
// and a [sipmsg.Treatment].
type Blocker struct {
	announcer *Announcer
	blocker   *jwscard.Blocker
}

// Blocking makes blocker announce its own card to callers for whom nobody has promised sip.608.
// A caller from whom its policy withholds the link hears nothing, and nor does one who gets a 603.
func (a *Announcer) Blocking(blocker *jwscard.Blocker) *Blocker {
	return &Blocker{announcer: a, blocker: blocker}
}

// Filter refuses every request outside a dialog, as [jwscard.Blocker.Filter] does.
func (b *Blocker) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	verdict, err := b.blocker.Filter(ctx, req)
	if err == nil && hasCard(verdict.Reply) && needs(req) && b.announcer.trusts(ctx, req) {
		verdict.Flow = b.flow
	}
	return verdict, err
}

// Treat refuses a request, as [jwscard.Blocker.Treat] does.
func (b *Blocker) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	verdict, err := b.blocker.Treat(ctx, req, caller)
	trusted := caller.Proof == sipmsg.Signed || b.announcer.config.Trust.Includes(req)
	if err == nil && trusted && hasCard(verdict.Reply) && needs(req) {
		verdict.Flow = b.flow
	}
	return verdict, err
}

func (b *Blocker) flow(ctx context.Context, call sipmsg.Call) error {
	return b.announcer.run(ctx, call, func(context.Context) (jwscard.Card, error) { return b.blocker.Card(), nil })
}

// Relaying returns the flow for an element that forwarded req with [jwscard.Advertise] and got res
// back (RFC 8688, Figure 5). Give it req as it came in. The flow fetches the card and announces it
// if it verifies. Send res on afterwards, whatever the flow returns.
//
// The flow is nil if there is nothing to do: res is not a 608 with a link, an earlier element had
// promised sip.608, or the caller can or may get no media.
func (a *Announcer) Relaying(ctx context.Context, verifier *jwscard.Verifier, req sipmsg.Request, res sipmsg.Response) sipmsg.Flow {
	link, linked := jwscard.FindLink(res)
	if res.Code() != jwscard.StatusRejected || !linked || !needs(req) || !a.trusts(ctx, req) {
		return nil
	}
	return func(ctx context.Context, call sipmsg.Call) error {
		return a.run(ctx, call, func(ctx context.Context) (jwscard.Card, error) {
			token, err := verifier.Fetch(ctx, link)
			if err != nil {
				return jwscard.Card{}, fmt.Errorf("%w: %w", ErrUnverified, err)
			}
			return token.Card, nil
		})
	}
}

func hasCard(reply sipmsg.Reply) bool {
	return reply.Code == jwscard.StatusRejected && reply.Value("Call-Info") != ""
}

func needs(req sipmsg.Request) bool {
	return req.Method() == "INVITE" && sipmsg.SupportsEarlyMedia(req) && !jwscard.Advertised(req)
}

func (a *Announcer) trusts(ctx context.Context, req sipmsg.Request) bool {
	if a.config.Trust.Includes(req) {
		return true
	}
	caller, err := a.config.Trust.Caller(ctx, req)
	return err == nil && caller.Proof == sipmsg.Signed
}

// run reports how the announcement ended. An overload and a stranger's bad card go no further than
// that: the 608 goes out as it should, and a flood must not fill the adapter's log of faults.
func (a *Announcer) run(ctx context.Context, call sipmsg.Call, card func(context.Context) (jwscard.Card, error)) error {
	err := a.announce(ctx, call, card)
	if a.config.Logger.Enabled(ctx, slog.LevelInfo) {
		id, _ := sipmsg.Single(call.Request(), "Call-ID")
		if err == nil {
			a.config.Logger.InfoContext(ctx, "announced", "call_id", id)
		} else {
			a.config.Logger.InfoContext(ctx, "not announced", "call_id", id, "error", err)
		}
	}
	if a.config.Observe != nil {
		a.config.Observe(ctx, Event{Request: call.Request(), Err: err})
	}
	if errors.Is(err, ErrBusy) || errors.Is(err, ErrUnverified) {
		return nil
	}
	return err
}

func (a *Announcer) announce(ctx context.Context, call sipmsg.Call, find func(context.Context) (jwscard.Card, error)) error {
	if !a.lines.TryAcquire(1) {
		return fmt.Errorf("%w: MaxCalls is %d", ErrBusy, a.config.MaxCalls)
	}
	defer a.lines.Release(1)

	preparing, cancel := context.WithTimeout(ctx, setUpTime)
	defer cancel()
	card, err := find(preparing)
	if err != nil {
		return err
	}
	message, unspoken := a.message(preparing, card)

	progressing, cancel := context.WithTimeout(ctx, setUpTime)
	defer cancel()
	media, err := call.Progress(progressing)
	if err != nil {
		return err
	}
	if unspoken != nil && !media.Text {
		return unspoken
	}

	// The grace keeps a busy machine from cutting off the last digit.
	const grace = 2 * time.Second
	playing, cancel := context.WithTimeout(ctx, a.config.MaxDuration+grace)
	defer cancel()
	return message.Deliver(playing, call, media)
}
