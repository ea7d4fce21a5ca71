package sipgocall

import (
	"context"
	"slices"
	"time"

	"github.com/pion/rtp"
	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/dtmf"
)

const (
	sampleTime   = time.Second / sipmsg.SampleRate
	frameSamples = 160
)

// An audioReader takes keys from an audio stream, as events and as tones. A gateway may agree to
// events and still send tones.
type audioReader struct {
	keys   *dtmf.Keypad
	events dtmf.Events
	tones  dtmf.Tones
}

func (r *audioReader) receive(packet *rtp.Packet, c choice) {
	const pcmu, pcma = 0, 8
	switch payload := int(packet.PayloadType); {
	case payload == c.inExtra, c.inExtra == absent && payload == offeredEvents && len(packet.Payload) == 4:
		r.events.Read(packet, r.keys)
	case payload == c.inPayload:
		r.tones.Read(packet, c.encoding == "PCMA", r.keys)
	case payload == pcmu || payload == pcma:
		r.tones.Read(packet, payload == pcma, r.keys)
	}
}

// play sends audio as G.711 in frames of 20 ms, the last one filled up with silence.
func (s *stream) play(ctx context.Context, audio sipmsg.Audio) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.resume()
	var payload [frameSamples]byte
	for samples := range slices.Chunk(audio, frameSamples) {
		c := s.agreed()
		encode := g711.EncodeUlawFrame
		if c.encoding == "PCMA" {
			encode = g711.EncodeAlawFrame
		}
		var frame [frameSamples]int16
		copy(frame[:], samples)
		for i, sample := range frame {
			// The encoders negate a sample, which the lowest one does not survive.
			payload[i] = encode(max(sample, -32767))
		}
		if err := s.send(ctx, c.payload, payload[:], frameSamples*sampleTime); err != nil {
			return err
		}
	}
	return nil
}
