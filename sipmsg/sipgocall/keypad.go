package sipgocall

import (
	"encoding/binary"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/pion/rtp"
)

const (
	// keyNames are in the order of their event codes (RFC 4733, Section 3.2).
	keyNames = "0123456789*#ABCD"

	maxQueuedKeys = 256

	// Some gateways report each key both in RTP and by INFO, this close together.
	echoWindow = 500 * time.Millisecond

	// An event's packets stop within this time of its last one.
	eventMemory = time.Second
)

// A keypad queues what the caller has entered.
type keypad struct {
	queue chan rune

	mu        sync.Mutex
	last      rune
	lastAt    time.Time
	lastInRTP bool
}

func newKeypad() *keypad {
	return &keypad{queue: make(chan rune, maxQueuedKeys)}
}

func (k *keypad) press(key rune, inRTP bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key == k.last && inRTP != k.lastInRTP && time.Since(k.lastAt) < echoWindow {
		k.last = 0
		return
	}
	k.last, k.lastAt, k.lastInRTP = key, time.Now(), inRTP
	k.enter(key)
}

// enter drops the key if the queue is full, as only a flood can make it.
func (k *keypad) enter(key rune) {
	select {
	case k.queue <- key:
	default:
	}
}

// An eventReader makes one key of the many packets that report it (RFC 4733, Section 2.5.2). They
// share a timestamp. The marker bit is no guide: it may be lost, left out or repeated.
type eventReader struct {
	keys   *keypad
	recent [16]event // a late packet may belong to any of these
	next   int
}

type event struct {
	ssrc, start, duration uint32
	code                  byte
	ended                 bool
	seen                  time.Time
}

func (r *eventReader) receive(packet *rtp.Packet, c choice) {
	if int(packet.PayloadType) != c.inExtra {
		return
	}
	// A packet may hold several events, each starting where the one before it ends.
	start := packet.Timestamp
	for rest := packet.Payload; len(rest) >= 4; rest = rest[4:] {
		e := event{
			ssrc: packet.SSRC, start: start, duration: uint32(binary.BigEndian.Uint16(rest[2:])),
			code: rest[0], ended: rest[1]&0x80 != 0, seen: time.Now(),
		}
		if int(e.code) < len(keyNames) && r.isNew(e) {
			r.keys.press(rune(keyNames[e.code]), true)
		}
		if start += e.duration; e.duration == 0 {
			return // padding
		}
	}
}

func (r *eventReader) isNew(e event) bool {
	continues := false
	for i := range r.recent {
		old := &r.recent[i]
		if old.ssrc != e.ssrc || old.code != e.code || e.seen.Sub(old.seen) > eventMemory {
			continue
		}
		if old.start == e.start {
			old.duration, old.ended, old.seen = max(old.duration, e.duration), old.ended || e.ended, e.seen
			return false
		}
		// A key that is held for long goes on under a new timestamp (Section 2.5.1.3).
		continues = continues || !old.ended && e.start-old.start <= old.duration
	}
	r.recent[r.next] = e
	r.next = (r.next + 1) % len(r.recent)
	return !continues
}

// infoKey reads the body of an INFO: "Signal=5" among other lines, or the key alone. Some phones
// write the event code, 10 for * and 11 for #.
func infoKey(body string) (key rune, ok bool) {
	for line := range strings.Lines(body) {
		name, value, named := strings.Cut(line, "=")
		if !named {
			value = name
		} else if !strings.EqualFold(strings.TrimSpace(name), "signal") {
			continue
		}
		value = strings.ToUpper(strings.TrimSpace(value))
		if code, err := strconv.ParseUint(value, 10, 4); err == nil {
			return rune(keyNames[code]), true
		}
		if len(value) == 1 && strings.Contains(keyNames, value) {
			return rune(value[0]), true
		}
	}
	return 0, false
}
