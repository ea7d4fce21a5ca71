package proxy

import (
	"container/list"
	"crypto/sha256"
	"net/netip"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A dialogID is a hash of the Call-ID and both tags, so that long ones cost no memory.
type dialogID [sha256.Size]byte

func newDialogID(callID, callerTag, calleeTag string) dialogID {
	return sha256.Sum256([]byte(callID + "\n" + callerTag + "\n" + calleeTag))
}

// identify returns the Call-ID and the tags of From and To. What is missing or broken is "".
func identify(msg sipmsg.Message) (callID, fromTag, toTag string) {
	callID, _ = sipmsg.Single(msg, "Call-ID")
	from, _ := sipmsg.From(msg)
	to, _ := sipmsg.To(msg)
	fromTag, _ = from.Params.Get("tag")
	toTag, _ = to.Params.Get("tag")
	return callID, fromTag, toTag
}

type dialog struct {
	id             dialogID
	caller, callee hop
	callerIP       netip.Addr
	calleeIP       netip.Addr
	call           bool // begun by an INVITE, not by a subscription

	acked   chan struct{}
	ackOnce sync.Once

	lastUsed time.Time // guarded by dialogs.mu
}

// carries reports whether the dialog is one for this method. A subscription is no way to place a call.
func (d *dialog) carries(method string) bool {
	return d.call || method == "NOTIFY" || method == "SUBSCRIBE" || method == "REFER"
}

// dialogs is the table of real dialogs.
type dialogs struct {
	limit   int
	timeout time.Duration
	now     func() time.Time

	mu    sync.Mutex
	byID  map[dialogID]*list.Element
	byUse list.List // of *dialog, the longest unused first
}

func newDialogs(limit int, timeout time.Duration, now func() time.Time) *dialogs {
	return &dialogs{limit: limit, timeout: timeout, now: now, byID: map[dialogID]*list.Element{}}
}

// add reports whether the dialog is new. One that is there already stays as it is.
func (t *dialogs) add(d *dialog) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expire()
	if t.byID[d.id] != nil {
		return false
	}
	if len(t.byID) >= t.limit {
		t.drop(t.byUse.Front())
	}
	d.lastUsed, d.acked = t.now(), make(chan struct{})
	t.byID[d.id] = t.byUse.PushBack(d)
	return true
}

// find returns the dialog of req, and whether req travels from its caller to its callee.
func (t *dialogs) find(req sipmsg.Request) (d *dialog, fromCaller, ok bool) {
	callID, fromTag, toTag := identify(req)
	if toTag == "" {
		return nil, false, false
	}
	if d := t.use(newDialogID(callID, fromTag, toTag)); d != nil {
		return d, true, d.carries(req.Method())
	}
	d = t.use(newDialogID(callID, toTag, fromTag))
	if d == nil && req.Method() == "NOTIFY" {
		// It may overtake the response that tells its sender's tag (RFC 6665, Section 4.1.2.4).
		d = t.use(newDialogID(callID, toTag, ""))
	}
	return d, false, d != nil && d.carries(req.Method())
}

func (t *dialogs) use(id dialogID) *dialog {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expire()
	element := t.byID[id]
	if element == nil {
		return nil
	}
	t.byUse.MoveToBack(element)
	d := element.Value.(*dialog)
	d.lastUsed = t.now()
	return d
}

func (t *dialogs) remove(id dialogID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if element := t.byID[id]; element != nil {
		t.drop(element)
	}
}

func (t *dialogs) count() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.expire()
	return len(t.byID)
}

func (t *dialogs) expire() {
	oldest := t.now().Add(-t.timeout)
	for e := t.byUse.Front(); e != nil && e.Value.(*dialog).lastUsed.Before(oldest); e = t.byUse.Front() {
		t.drop(e)
	}
}

func (t *dialogs) drop(element *list.Element) {
	delete(t.byID, t.byUse.Remove(element).(*dialog).id)
}
