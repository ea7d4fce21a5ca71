package dtmf

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func (k *Keypad) drain() (keys string) {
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
			keys, events := NewKeypad(), Events{}
			for _, packet := range tt.packets {
				events.Read(packet, keys)
			}
			assert.Equal(t, tt.want, keys.drain())
		})
	}
}

// Each packet is a key, M for the marker or E for the end, a timestamp and a duration. A second
// passes between two packets, to show that time does not matter.
func TestEventsAreReadAsDevicesSendThem(t *testing.T) {
	for name, tt := range map[string]struct{ want, packets string }{
		"a long gap within one press":     {"5", "5M 0 160, 5- 0 320, 5- 0 16000, 5E 0 16160, 5E 0 16160"},
		"end packets that rise":           {"55", "5M 0 160, 5E 0 800, 5E 160 800, 5E 320 800, 5M 2000 160, 5E 2800 800, 5E 2960 800"},
		"short end packets that rise":     {"5", "5M 0 0, 5E 0 160, 5E 160 160, 5E 320 160"},
		"every packet rises":              {"55", "5M 0 0, 5- 160 160, 5- 320 320, 5E 480 480, 5E 640 480, 5M 1600 0, 5E 1760 160"},
		"one timestamp for every key":     {"1121", "1M 7 160, 1E 7 800, 1E 7 800, 1M 7 160, 1E 7 800, 2M 7 160, 2E 7 800, 1M 7 160, 1E 7 800"},
		"the same, with no markers":       {"11", "1- 7 160, 1E 7 800, 1- 7 160, 1- 7 320, 1E 7 800"},
		"the same, with the ends lost":    {"11", "1M 7 160, 1- 7 640, 1M 7 160, 1- 7 320"},
		"the same, with nothing but ends": {"121", "1E 7 800, 1E 7 800, 2E 7 800, 1E 7 800, 1E 7 800"},
	} {
		synctest.Test(t, func(t *testing.T) {
			keys, events := NewKeypad(), Events{}
			for i, text := range strings.Split(tt.packets, ", ") {
				var key, flag byte
				var timestamp, duration uint32
				_, err := fmt.Sscanf(text, "%c%c %d %d", &key, &flag, &timestamp, &duration)
				require.NoError(t, err)
				payload := []byte{key - '0', map[byte]byte{'E': 0x80}[flag], byte(duration >> 8), byte(duration)}
				events.Read(&rtp.Packet{Header: rtp.Header{SequenceNumber: uint16(65533 + i), Timestamp: timestamp, Marker: flag == 'M'}, Payload: payload}, keys)
				time.Sleep(time.Second)
			}
			assert.Equal(t, tt.want, keys.drain(), name)
		})
	}
}

func TestKeysInBodies(t *testing.T) {
	for body, want := range map[string]rune{"d=5": '5', "D = #\r\n": '#', "Duration=10\r\nSignal=10": '*', "a": 'A', "duration=5": 0} {
		key, _ := InfoKey(body)
		assert.Equal(t, want, key, body)
	}
	const report = `<?xml version="1.0"?><kpml-response xmlns="urn:ietf:params:xml:ns:kpml-response" version="1.0" code="%d" digits="4R3#"/>`
	assert.Equal(t, "43#", KPMLKeys(fmt.Appendf(nil, report, 200)))
	assert.Empty(t, KPMLKeys(fmt.Appendf(nil, report, 487)))
}

func TestKeySentBothWaysCountsOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		keys := NewKeypad()
		for range 2 {
			keys.Press('5', ByEvent)
			keys.Press('5', ByINFO)
		}
		keys.Press('6', ByEvent)
		time.Sleep(time.Second)
		keys.Press('6', ByINFO)
		assert.Equal(t, "5566", keys.drain())

		keys.Press('7', ByTone)
		keys.Press('7', ByTone)
		time.Sleep(time.Second)
		for _, way := range []Way{ByKPML, ByINFO, ByKPML, ByINFO} {
			keys.Press('7', way)
		}
		assert.Equal(t, "77", keys.drain())
	})
}

func TestFloodOfKeysIsBounded(t *testing.T) {
	keys := NewKeypad()
	for range 10 * maxQueued {
		keys.Enter('1')
	}
	assert.Len(t, keys.drain(), maxQueued)
}

func FuzzKeys(f *testing.F) {
	f.Add([]byte{5, 0x8a, 1, 64})
	f.Add([]byte("Signal=11\r\nDuration=160"))
	f.Add([]byte(`<kpml-response code="200" digits="5"/>`))
	f.Fuzz(func(t *testing.T, payload []byte) {
		keys := NewKeypad()
		if key, ok := InfoKey(string(payload)); ok {
			keys.Enter(key)
		}
		new(Events).Read(&rtp.Packet{Payload: payload}, keys)
		new(Tones).Read(&rtp.Packet{Payload: payload}, true, keys)
		assert.Regexp(t, `^[0-9*#A-D]*$`, keys.drain()+KPMLKeys(payload))
	})
}
