package sipgocall

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/sdes"
)

func TestAudioIsPacedAtTwentyMilliseconds(t *testing.T) {
	loopback := netip.MustParseAddr("127.0.0.1")
	ear := testphone.Listen(t, loopback)
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback.AsSlice()})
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

func TestSourcesUnderOneKeyAreNotRememberedWithoutEnd(t *testing.T) {
	key, ok := sdes.Parse("1 AES_CM_128_HMAC_SHA1_80 inline:" + strings.Repeat("A", 40))
	require.True(t, ok)
	peer, s := netip.MustParseAddrPort("192.0.2.1:4000"), &stream{clock: sipmsg.SampleRate, receive: func(*rtp.Packet, choice) {}}
	require.NoError(t, s.agree(choice{terms: terms{peer: peer, key: key}}))
	theirs, err := key.Context()
	require.NoError(t, err)
	for ssrc := range uint32(1000) {
		data, err := (&rtp.Packet{Header: rtp.Header{Version: 2, SSRC: ssrc}}).Marshal()
		require.NoError(t, err)
		data, err = theirs.EncryptRTP(nil, data, nil)
		require.NoError(t, err)
		_, receive := s.take(&rtp.Packet{}, data, peer)
		require.NotNil(t, receive)
	}
	_, remembered := s.in.ROC(900)
	assert.False(t, remembered)
	_, remembered = s.in.ROC(999)
	assert.True(t, remembered)
}
