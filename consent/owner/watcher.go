package owner

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// WatcherConfig holds a [Watcher]'s options.
type WatcherConfig struct {
	// Expires is how long a subscription is asked for. It is refreshed halfway, which is also when
	// the restart of a relay is noticed. Default 10 minutes.
	Expires time.Duration

	// Observe is told of each member whose state has changed. It runs in [Watcher.Filter], before the
	// NOTIFY is answered. An empty state means that the member has left the list.
	Observe func(ctx context.Context, member sipmsg.Identity, state consent.State)

	Logger *slog.Logger // nil logs nothing
}

// A Watcher follows the states of one list's members (RFC 5362, Section 5). Put it in front of your
// NOTIFY handler, as a [sipmsg.Filter], and call [Watcher.Run]. It is safe for concurrent use.
type Watcher struct {
	sender      sipmsg.Sender
	owner, list sipmsg.URI
	config      WatcherConfig

	mu      sync.Mutex
	dialog  *dialog
	states  map[sipmsg.Identity]consent.State
	changed chan struct{} // closed and replaced after each NOTIFY
}

// NewWatcher returns a watcher of the list at that address. The sender must prove that its requests
// are the owner's, by digest credentials or through a proxy that the relay trusts.
func NewWatcher(sender sipmsg.Sender, owner, list sipmsg.URI, config WatcherConfig) (*Watcher, error) {
	if setting.IsNil(sender) || owner.IsZero() || list.IsZero() {
		return nil, errors.New("owner: NewWatcher needs a sender, an owner and a list")
	}
	if err := setting.Default(&config.Expires, "owner: WatcherConfig.Expires", 10*time.Minute); err != nil {
		return nil, err
	}
	config.Expires = max(config.Expires, time.Second)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	return &Watcher{
		sender: sender, owner: owner, list: list, config: config,
		states: map[sipmsg.Identity]consent.State{}, changed: make(chan struct{}),
	}, nil
}

// States returns what is known of each member. A relay tells a final state once and says nothing
// when that member is removed, so such a member stays here until the next subscription.
func (w *Watcher) States() map[sipmsg.Identity]consent.State {
	w.mu.Lock()
	defer w.mu.Unlock()
	return maps.Clone(w.states)
}

// Wait returns a member's state once it is final: granted, denied or error.
func (w *Watcher) Wait(ctx context.Context, member sipmsg.Identity) (consent.State, error) {
	for {
		w.mu.Lock()
		state, changed := w.states[member], w.changed
		w.mu.Unlock()
		if state.Final() {
			return state, nil
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
}

// Filter answers the NOTIFY requests of its subscription, and passes all else, so that several
// watchers can stand in a row. Answer 481 to a NOTIFY that all of them pass.
func (w *Watcher) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if event, _ := sipmsg.Single(req, "Event"); req.Method() != "NOTIFY" || !consent.IsEventPackage(event) {
		return sipmsg.Passed("not a notification"), nil
	}
	verdict, changes, err := w.take(req)
	if w.config.Observe != nil {
		for member, state := range changes {
			w.config.Observe(ctx, member, state)
		}
	}
	return verdict, err
}

func (w *Watcher) take(req sipmsg.Request) (v sipmsg.Verdict, changes map[sipmsg.Identity]consent.State, err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	d := w.dialog
	if d == nil || !d.owns(req) {
		return sipmsg.Passed("another subscription"), nil, nil
	}
	lists, found, err := consent.FindResourceLists(req)
	if err != nil {
		return sipmsg.Verdict{}, nil, err
	}
	if !d.advance(req) {
		return sipmsg.Answered(sipmsg.Reply{Code: 500, Reason: "Out Of Order"}, "out of order"), nil, nil
	}
	if found {
		changes, d.informed = w.apply(lists.Entries(), !d.informed), true
	}
	return sipmsg.Answered(sipmsg.Reply{Code: 200, Reason: "OK"}, "notified"), changes, nil
}

// apply takes a notification's full state, from which only those are missing who have left the list
// or whose final state this subscription has told before (RFC 5362, Section 5.1.6).
func (w *Watcher) apply(entries []consent.Entry, first bool) (changes map[sipmsg.Identity]consent.State) {
	changes = map[sipmsg.Identity]consent.State{}
	for member, state := range w.states {
		if first || !state.Final() {
			changes[member] = ""
		}
	}
	for _, e := range entries {
		changes[e.URI.Identity().Clone()] = e.State
	}
	for member, state := range changes {
		switch state {
		case w.states[member]:
			delete(changes, member)
		case "":
			delete(w.states, member)
		default:
			w.states[member] = state
		}
	}
	close(w.changed)
	w.changed = make(chan struct{})
	return changes
}
