package dtmf

import (
	"slices"

	"github.com/pion/rtp"
	"github.com/zaf/g711"
)

// Tones hears keys in the packets of a G.711 stream. The zero value is ready.
type Tones struct {
	detector Detector
	started  bool
	ssrc     uint32
	sequence uint16
	due      uint32 // the timestamp that follows on from the last packet
}

// Read presses the keys that begin in a packet of PCMU, or of PCMA if aLaw is true. A packet that
// has been overtaken counts as lost.
func (t *Tones) Read(packet *rtp.Packet, aLaw bool, keys *Keypad) {
	const maxOvertaken = 50 // further back, the sender has started to count anew
	ahead, gap := int16(packet.SequenceNumber-t.sequence), int32(packet.Timestamp-t.due)
	switch {
	case !t.started || packet.SSRC != t.ssrc || ahead < -maxOvertaken:
		t.detector = Detector{}
	case ahead <= 0:
		return
	case gap > 0:
		t.detector.Skip(int(min(gap, sampleRate)), ahead > 1)
	}
	t.started, t.ssrc, t.sequence, t.due = true, packet.SSRC, packet.SequenceNumber, packet.Timestamp+uint32(len(packet.Payload))

	decode := g711.DecodeUlawFrame
	if aLaw {
		decode = g711.DecodeAlawFrame
	}
	var audio [160]int16
	for part := range slices.Chunk(packet.Payload, len(audio)) {
		for i, code := range part {
			audio[i] = decode(code)
		}
		t.detector.Hear(audio[:len(part)], keys)
	}
}
