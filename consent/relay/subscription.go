package relay

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/sipmsg"
)

// notifyInterval is the least time between two notifications of changes (RFC 5362, Section 5.1.9).
// It is also how often a subscription looks for changes that other nodes made.
const notifyInterval = 5 * time.Second

// A subscription lives on the node that accepted it. After a restart its refresh gets 481, and the
// subscriber starts another (RFC 6665, Section 4.1.2.2).
type subscription struct {
	target     sipmsg.Identity
	subscriber sipmsg.Identity
	identities []sipmsg.Identity // all that the subscriber proved

	// These are guarded by the table's lock.
	dialog
	end     time.Time
	owed    bool // a SUBSCRIBE calls for a NOTIFY at once
	touched bool // this node has changed one of the target's permissions
	busy    bool // a turn is under way
	looked  time.Time
	sent    time.Time

	// These belong to whoever has the turn.
	seq      uint64
	reported map[ID]consent.State
	overdue  bool // an owed NOTIFY has yet to be sent
}

// A turn is the right to notify a subscriber, with the subscription as it was then.
type turn struct {
	*subscription
	dialog dialog
	left   time.Duration
	owed   bool
}

type subscriptions struct {
	mu   sync.Mutex
	byID map[dialogID]*subscription
}

func (t *subscriptions) add(s *subscription, limit int) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	own := 0
	for _, other := range t.byID {
		if other.subscriber == s.subscriber {
			own++
		}
	}
	if len(t.byID) >= limit || own >= max(1, limit/10) {
		return false
	}
	if t.byID == nil {
		t.byID = map[dialogID]*subscription{}
	}
	t.byID[s.id] = s
	return true
}

func (t *subscriptions) refresh(d dialog, ids []sipmsg.Identity, now, end time.Time) (refusal sipmsg.Verdict, ok bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	s := t.byID[d.id]
	switch {
	case s == nil || reached(s.end, now):
		return respond(481, "Subscription Does Not Exist", "no such subscription"), false
	case !slices.Contains(ids, s.subscriber):
		return respond(403, "Forbidden", "not the subscriber"), false
	case d.remoteSeq < s.remoteSeq:
		return respond(500, "Out Of Order", "out of order"), false
	}
	if d.contact != "" {
		s.contact, s.secure = d.contact, d.secure
	}
	s.remoteSeq, s.end, s.owed = d.remoteSeq, end, true
	return sipmsg.Verdict{}, true
}

func (t *subscriptions) touch(target sipmsg.Identity) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.byID {
		s.touched = s.touched || s.target == target
	}
}

// due takes the turn of each subscription that may have something to send.
func (t *subscriptions) due(now time.Time) (turns []turn) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, s := range t.byID {
		rested := now.Sub(s.sent) >= notifyInterval
		curious := s.touched || now.Sub(s.looked) >= notifyInterval || reached(s.end, now)
		if !s.busy && (s.owed || rested && curious) {
			turns = append(turns, turn{s, s.dialog, s.end.Sub(now), s.owed})
			s.busy, s.owed, s.touched, s.looked = true, false, false, now
		}
	}
	return turns
}

// finish gives a turn back, and reports whether a SUBSCRIBE has called for another meanwhile.
func (t *subscriptions) finish(s *subscription, sent time.Time, over bool) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	s.busy = false
	if !sent.IsZero() {
		s.sent = sent
	}
	if over {
		delete(t.byID, s.id)
	}
	return s.owed && !over
}

// notify sends the full state if it has changed or is owed. A NOTIFY that fails ends its
// subscription (RFC 6665, Section 4.2.2), so that a false Contact gets only one.
func (r *Relay) notify(ctx context.Context, t turn) (err error) {
	var sent time.Time
	over := t.left <= 0
	defer func() {
		if r.subscriptions.finish(t.subscription, sent, over) {
			r.nudge()
		}
	}()
	t.overdue = t.overdue || t.owed
	limited, cancel := context.WithTimeout(ctx, r.config.Timeout)
	defer cancel()
	all, err := r.visible(limited, t.target, t.identities, false)
	if err != nil {
		return err
	}
	entries, changed := t.news(all)
	if !changed && !t.overdue && !over {
		return nil
	}
	t.seq, t.overdue = t.seq+1, false
	req := t.dialog.notify(t.seq, t.left)
	req.Headers = append(req.Headers, r.contactHeader(&t.dialog), sipmsg.Header{Name: "Content-Type", Value: consent.ListsType})
	if req.Body, err = (consent.ResourceLists{Lists: []consent.List{{Entries: entries}}}).Marshal(); err != nil {
		over = true
		return err
	}
	if res, err := r.send(ctx, req); err != nil {
		r.config.Logger.InfoContext(ctx, "subscription ended", "target", t.target.String(), "error", err)
		over = true
	} else if seq, ok := digestauth.Sequence(res); ok {
		t.seq = max(t.seq, seq) // A sender that answers a challenge uses up numbers.
	}
	sent = r.now()
	return nil
}

// news returns the entries of the next notification. A recipient in a final state appears once
// (RFC 5362, Section 5.1.6).
func (s *subscription) news(all []Permission) (entries []consent.Entry, changed bool) {
	states := make(map[ID]consent.State, len(all))
	for _, p := range all {
		id := p.ID()
		states[id] = p.State
		if !p.State.Final() || s.reported[id] != p.State {
			entries = append(entries, consent.Entry{URI: p.URI, State: p.State})
		}
	}
	maps.DeleteFunc(s.reported, func(id ID, was consent.State) bool { return was.Final() && states[id] == "" })
	changed = !maps.Equal(s.reported, states)
	s.reported = states
	return entries, changed
}
