package sipgocall

import (
	"context"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestAudioIsPacedAtTwentyMilliseconds(t *testing.T) {
	loopback := netip.MustParseAddr("127.0.0.1")
	ear := testphone.Listen(t, loopback)
	conn, _, err := portRange{7600, 7600}.listenFor(loopback, loopback)
	require.NoError(t, err)
	defer func() { _ = conn.Close() }()
	// It has no reader, which would keep the bubble's clock from moving.
	s := &stream{conn: conn, clock: sipmsg.SampleRate, choice: choice{terms: terms{peer: ear.Addr, peerReceives: true}}}
	second := make(sipmsg.Audio, sipmsg.SampleRate)

	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		require.NoError(t, s.play(t.Context(), second))
		assert.Equal(t, time.Second, time.Since(start))

		time.Sleep(3 * time.Second)
		ctx, cancel := context.WithTimeout(t.Context(), 50*time.Millisecond)
		defer cancel()
		assert.ErrorIs(t, s.play(ctx, second), context.DeadlineExceeded)
	})
	packets := ear.Packets()
	require.Len(t, packets, 50+3, "the second play sends at 0, 20 and 40 ms")
	assert.EqualValues(t, 4*sipmsg.SampleRate, packets[50].Timestamp-packets[0].Timestamp, "the timestamp counts the pause")
}
