package proxy

import (
	"hash/maphash"
	"math/rand/v2"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
)

const (
	maxDialogs    = 100_000
	maxEnded      = 4096 // in each of two generations
	dialogTimeout = 12 * time.Hour
)

// dialogs is a cache of what tokens say, at about 100 bytes a dialog. No call depends on it if its
// ends obey Record-Route. It serves those that do not, and knows what has changed since a token was
// sealed: the time of the answer, a new Contact, the end.
type dialogs struct {
	seed maphash.Seed
	live map[dialogKey]entry

	// A dialog is idle after dialogTimeout with no request. Most of those have lost their BYE, so they
	// take no room from live ones, but a request brings one back.
	idle map[dialogKey]entry

	// epoch goes into each token. While it stays, no dialog has been pushed out, so one that a
	// token of this epoch names and the table lacks has ended.
	epoch uint32

	// A dialog that has ended stays for a while: a transfer's NOTIFY follows its BYE.
	ended, endedBefore map[dialogKey]entry
	now, aged          time.Duration
}

// newEpoch returns a number that takes four bytes in a token.
func newEpoch() uint32 { return 1<<21 + rand.Uint32N(1<<28-1<<21) }

type dialogKey uint64

type entry struct {
	packed string
	used   uint32    // in seconds of the gate's clock
	invite intake.ID // the last one that was accepted, whose record waits for the ACK
}

// key tells apart the two passes of a call that a proxy forwards back through us under the same names:
// the spiral of RFC 3261, Section 6.
func (t *dialogs) key(names dialogNames, outward bool) dialogKey {
	key := dialogKey(maphash.Comparable(t.seed, names))
	if outward {
		return ^key
	}
	return key
}

func (t *dialogs) get(key dialogKey) (e entry, ended, ok bool) {
	if e, ok = t.live[key]; !ok {
		e, ok = t.idle[key]
		delete(t.idle, key)
	}
	if ok {
		e.used = uint32(t.now / time.Second)
		t.live[key] = e
		return e, false, true
	}
	if e, ok = t.ended[key]; !ok {
		e, ok = t.endedBefore[key]
	}
	return e, ok, ok
}

// put stores a dialog. One that has ended stays so. A zero invite leaves that as it was.
func (t *dialogs) put(key dialogKey, d *dialog, invite intake.ID) {
	e, ended, known := t.get(key)
	if e.packed, e.used = string(d.pack(make([]byte, 0, 128))), uint32(t.now/time.Second); invite != (intake.ID{}) {
		e.invite = invite
	}
	if ended {
		t.keepEnded(key, e)
		return
	}
	if !known && len(t.live) >= maxDialogs {
		for other := range t.live {
			delete(t.live, other)
			t.epoch = newEpoch()
			break
		}
	}
	t.live[key] = e
}

func (t *dialogs) end(key dialogKey) {
	if e, ok := t.live[key]; ok {
		delete(t.live, key)
		t.keepEnded(key, e)
	}
}

// dropEarly ends a dialog unless it was confirmed.
func (t *dialogs) dropEarly(key dialogKey) {
	if !t.isConfirmed(key) {
		t.end(key)
	}
}

func (t *dialogs) keepEnded(key dialogKey, e entry) {
	if t.ended == nil || len(t.ended) >= maxEnded {
		t.ended, t.endedBefore = map[dialogKey]entry{}, t.ended
	}
	t.ended[key] = e
}

// revive lets a dialog that had ended begin again, as when a call is retried with credentials.
func (t *dialogs) revive(key dialogKey) {
	delete(t.ended, key)
	delete(t.endedBefore, key)
}

// isConfirmed reports whether a dialog is known to have had its 2xx, even if it has ended since.
func (t *dialogs) isConfirmed(key dialogKey) bool {
	e, _, _ := t.get(key)
	d, _ := unpackDialog([]byte(e.packed))
	return d.confirmed
}

// confirm stores a dialog that has had its 2xx. Another fork's 2xx may have ended it as an early one.
func (t *dialogs) confirm(key dialogKey, d *dialog, invite intake.ID) {
	t.revive(key)
	t.put(key, d, invite)
}

func (t *dialogs) age(now time.Duration) {
	if t.now = now; now-t.aged < 2*intake.Lifetime {
		return
	}
	t.aged, t.ended, t.endedBefore = now, map[dialogKey]entry{}, t.ended
	for key, e := range t.live {
		if now-time.Duration(e.used)*time.Second > dialogTimeout {
			t.idle[key] = e
			delete(t.live, key)
		}
	}
	if len(t.idle) > maxDialogs {
		t.idle, t.epoch = map[dialogKey]entry{}, newEpoch()
	}
}
