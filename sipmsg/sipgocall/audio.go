package sipgocall

import (
	"context"
	"slices"
	"time"

	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	sampleTime   = time.Second / sipmsg.SampleRate
	frameSamples = 160
)

// play sends audio as G.711 in frames of 20 ms, the last one filled up with silence.
func (s *stream) play(ctx context.Context, audio sipmsg.Audio) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.resume(sampleTime)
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
		if err := s.send(ctx, c, c.payload, payload[:], frameSamples*sampleTime, sampleTime); err != nil {
			return err
		}
	}
	return nil
}
