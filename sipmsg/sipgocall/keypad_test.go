package sipgocall

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
)

func (k *keypad) drain() (keys string) {
	for len(k.queue) > 0 {
		keys += string(<-k.queue)
	}
	return keys
}

func TestEachEventIsOneKey(t *testing.T) {
	const end = 0x80
	report := func(timestamp uint32, payload ...byte) *rtp.Packet {
		return &rtp.Packet{Header: rtp.Header{PayloadType: 101, Timestamp: timestamp}, Payload: payload}
	}
	marked := func(p *rtp.Packet) *rtp.Packet { p.Marker = true; return p }
	tests := []struct {
		name, want string
		packets    []*rtp.Packet
	}{
		{"no marker", "5", []*rtp.Packet{report(8, 5, 0, 0, 160), report(8, 5, 0, 1, 64), report(8, 5, end, 1, 64), report(8, 5, end, 1, 64)}},
		{"marker repeated", "5", []*rtp.Packet{marked(report(8, 5, 0, 0, 0)), marked(report(8, 5, 0, 0, 0))}},
		{"only the end arrives", "#", []*rtp.Packet{report(0, 11, end, 1, 0)}},
		{"same key twice", "00", []*rtp.Packet{report(0, 0, end, 1, 0), report(256, 0, end, 1, 0)}},
		{"same key twice with the ends lost", "77", []*rtp.Packet{report(0, 7, 0, 1, 0), report(1600, 7, 0, 1, 0)}},
		{"late packet of the key before", "12", []*rtp.Packet{report(0, 1, 0, 0, 160), report(900, 2, 0, 0, 160), report(0, 1, end, 1, 0), report(900, 2, end, 1, 0)}},
		{"held for ten seconds", "3", []*rtp.Packet{report(10, 3, 0, 255, 255), report(65545, 3, 0, 0, 160), report(65545, 3, end, 9, 0)}},
		{"two in one packet", "*D", []*rtp.Packet{report(0, 10, end, 1, 0, 15, 0, 0, 160), report(256, 15, end, 1, 0)}},
		{"padded", "4", []*rtp.Packet{report(0, 4, end, 0, 0, 0, 0, 0, 0)}},
		{"flash and a short payload", "", []*rtp.Packet{report(0, 16, end, 1, 0), report(900, 1, end, 1)}},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				reader := eventReader{keys: newKeypad()}
				for _, packet := range tt.packets {
					reader.receive(packet, choice{inExtra: 101})
				}
				assert.Equal(t, tt.want, reader.keys.drain())
			})
		})
	}
}

func TestKeySentBothWaysCountsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		keys := newKeypad()
		for range 2 {
			keys.press('5', true)
			keys.press('5', false)
		}
		keys.press('6', true)
		time.Sleep(time.Second)
		keys.press('6', false)
		assert.Equal(t, "5566", keys.drain())
	})
}

func TestFloodOfKeysIsBounded(t *testing.T) {
	keys := newKeypad()
	for range 10 * maxQueuedKeys {
		keys.enter('1')
	}
	assert.Len(t, keys.drain(), maxQueuedKeys)
}

func FuzzKeys(f *testing.F) {
	f.Add([]byte{5, 0x8a, 1, 64})
	f.Add([]byte("Signal=11\r\nDuration=160"))
	f.Add([]byte("\xe2\x09\x60\x00\xe2\x04\xb0\x02\x62Hi"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		if key, ok := infoKey(string(payload)); ok {
			assert.Contains(t, keyNames, string(key))
		}
		packet := &rtp.Packet{Payload: payload}
		events := eventReader{keys: newKeypad()}
		events.receive(packet, choice{})
		assert.Regexp(t, `^[0-9*#A-D]*$`, events.keys.drain())

		text := textReader{keys: newKeypad()}
		text.receive(packet, choice{inPayload: 98})
		assert.LessOrEqual(t, len(text.keys.queue), len(payload))
	})
}
