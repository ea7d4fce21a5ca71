package sipgocall

import (
	"context"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/h264"
)

func (c *call) AnswerWithVideo(ctx context.Context) (sipmsg.Media, bool, error) {
	c.session.takesVideo.Store(true)
	media, err := c.Answer(ctx)
	return media, err == nil && c.session.receives(kindVideo), err
}

func (c *call) ShowDigits(ctx context.Context, digits string) error {
	return c.onStream(ctx, kindVideo, func(ctx context.Context, s *stream) error { return s.show(ctx, h264.Sequence(digits)) })
}

// show sends the pictures in a loop. The marker is on each frame's last packet (RFC 6184, Section 5.1).
func (s *stream) show(ctx context.Context, pictures []h264.Picture) error {
	s.sending.Lock()
	defer s.sending.Unlock()
	s.resume()
	for i := 0; ; i++ {
		// A frame is three packets, so the sequence number's parity alternates with the frames.
		units, payloadType := pictures[i%len(pictures)].Units(int(s.header.SequenceNumber)), s.agreed().payload
		s.header.Marker = false
		for _, unit := range units[:len(units)-1] {
			if err := s.write(payloadType, unit); err != nil {
				return err
			}
		}
		s.header.Marker = true
		if err := s.send(ctx, payloadType, units[len(units)-1], h264.FrameTime); err != nil {
			return err
		}
	}
}
