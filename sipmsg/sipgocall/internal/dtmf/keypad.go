// Package dtmf reads the keys that a caller presses: as tones in the audio, as RTP events
// (RFC 4733), and in the bodies of INFO and of KPML's NOTIFY (RFC 4730).
package dtmf

import (
	"sync"
	"time"
)

const (
	// names are in the order of their event codes (RFC 4733, Section 3.2).
	names = "0123456789*#ABCD"

	maxQueued = 256

	// Some gateways report each key in two ways, this close together.
	echoWindow = 500 * time.Millisecond

	// A tone is heard as the key goes down, and a SIP message may be sent only when it comes up.
	toneEchoWindow = 3 * time.Second
)

// A Way is how a key was reported.
type Way uint8

// The ways are bits, so that a press can keep all in which it was seen.
const (
	ByTone Way = 1 << iota
	ByEvent
	ByINFO
	ByKPML
)

// A Keypad queues what the caller has entered. It is safe for concurrent use.
type Keypad struct {
	queue chan rune

	mu     sync.Mutex
	recent []press // oldest first
}

type press struct {
	key  rune
	at   time.Time
	ways Way
}

// NewKeypad returns an empty keypad.
func NewKeypad() *Keypad {
	return &Keypad{queue: make(chan rune, maxQueued)}
}

// Keys returns the queue.
func (k *Keypad) Keys() <-chan rune { return k.queue }

// Press queues a key, unless it has just been reported in another way.
func (k *Keypad) Press(key rune, way Way) {
	k.mu.Lock()
	defer k.mu.Unlock()
	now := time.Now()
	for i, p := range k.recent {
		window := echoWindow
		if p.ways&ByTone != 0 {
			window = toneEchoWindow
		}
		if p.key == key && p.ways&way == 0 && now.Sub(p.at) < window {
			k.recent[i].ways |= way
			return
		}
	}
	const kept = 8
	k.recent = append(k.recent[max(0, len(k.recent)+1-kept):], press{key, now, way})
	k.Enter(key)
}

// Enter queues a character. It drops it if the queue is full, as only a flood can make it.
func (k *Keypad) Enter(character rune) {
	select {
	case k.queue <- character:
	default:
	}
}
