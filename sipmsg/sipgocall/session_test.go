package sipgocall_test

import (
	"context"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

func TestAudioArrivesWholeInTheCallersCodec(t *testing.T) {
	audio := sipmsg.Audio{math.MinInt16, math.MaxInt16}
	for i := range 1000 {
		audio = append(audio, int16(20000*math.Sin(float64(i)/5)))
	}
	for formats, payloadType := range map[string]int{"0 8": 0, "18 8 0": 8, "110|a=rtpmap:110 pcmu/8000/1": 110} {
		t.Run(formats, func(t *testing.T) {
			s := serve(t, sipgocall.Config{}, answered(func(ctx context.Context, call sipmsg.Call) error {
				start := time.Now()
				assert.NoError(t, call.Play(ctx, audio))
				assert.GreaterOrEqual(t, time.Since(start), audio.Duration(), "never faster than real time")
				return play(20*time.Millisecond)(ctx, call)
			}))
			phone, _ := s.call("m=audio AUDIO RTP/AVP " + formats)
			phone.Expect("BYE", 200)
			packets := phone.Audio.Packets()
			require.Len(t, packets, 8)
			for i, p := range packets {
				assert.EqualValues(t, payloadType, p.PayloadType)
				assert.Len(t, p.Payload, 160)
				assert.Equal(t, i == 0 || i == 7, p.Marker)
				assert.Equal(t, packets[0].SequenceNumber+uint16(i), p.SequenceNumber)
				if elapsed := int(p.Timestamp - packets[0].Timestamp); i < 7 {
					assert.Equal(t, 160*i, elapsed)
				} else {
					assert.GreaterOrEqual(t, elapsed, 160*i)
				}
			}
			heard := phone.Audio.Sound()
			for i, sample := range audio {
				require.InDelta(t, sample, heard[i], 16+math.Abs(float64(sample))/16, "sample %d", i)
			}
		})
	}
}

func TestAnswerKeepsEveryStreamsPlace(t *testing.T) {
	phone, ok := serve(t, sipgocall.Config{}, answered(listen)).call(
		"m=image 4000 udptl t38", "m=audio 4002 RTP/SAVP 0", testphone.PCMU, "m=audio 4004 RTP/AVP 8", "m=video 4006 RTP/AVP 31 34")
	assert.Regexp(t, `(?s)m=image 0 udptl t38\r\nm=audio 0 RTP/SAVP 0\r\nm=audio [1-9]\d+ RTP/AVP 0 96\r\n.*m=audio 0 RTP/AVP 8\r\nm=video 0 RTP/AVP 31\r\n$`, string(ok.Body()))
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

type signed struct{}

func (signed) VerifyIdentity(context.Context, sipmsg.Request) (sipmsg.Identity, error) {
	return sipmsg.ParseIdentity("+12025550100")
}

func TestMediaGoesToAnotherHostOnlyForTheTrusted(t *testing.T) {
	loopback := sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}
	for name, tt := range map[string]struct {
		trust   sipmsg.Trust
		packets int
	}{
		"stranger": {sipmsg.Trust{}, 0},
		"trunk":    {sipmsg.Trust{Networks: loopback}, 2},
		"signed":   {sipmsg.Trust{STIR: signed{}}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			phone := serve(t, sipgocall.Config{Trust: tt.trust}, early(play(40*time.Millisecond))).dial()
			// The other host's socket has the port of one of the phone's, so the test owns both places.
			other := testphone.ListenAt(t, netip.AddrPortFrom(netip.MustParseAddr("127.0.0.2"), phone.Audio.Addr.Port()))
			phone.Send("INVITE", phone.SDP(testphone.PCMU, "c=IN IP4 127.0.0.2"), reliable, "Identity: a.b.c")
			phone.Prack(phone.Progress(), "")
			phone.Final("INVITE")
			assert.Len(t, other.Packets(), tt.packets)
			assert.Len(t, phone.Audio.Packets(), 2-tt.packets)
		})
	}
}

func TestPhoneBehindNATGetsMediaWhereItSendsFrom(t *testing.T) {
	phone, ok := serve(t, sipgocall.Config{}, answered(play(time.Minute))).call(testphone.PCMU, "c=IN IP4 127.0.0.2")
	phone.Text.Send(testphone.MediaAddr(t, ok, "audio"), rtp.Header{}, make([]byte, 160))
	phone.Text.Await(1)
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

// keysUntil returns a flow that reports all keys up to the last one.
func keysUntil(last rune, report chan<- string) sipmsg.Flow {
	return answered(readUntil(last, report))
}

func readUntil(last rune, report chan<- string) sipmsg.Flow {
	return func(ctx context.Context, call sipmsg.Call) error {
		var keys strings.Builder
		for {
			key, err := call.ReadKey(ctx)
			if keys.WriteRune(key); err != nil || key == last {
				report <- keys.String()
				return err
			}
		}
	}
}

func TestKeysComeByRTPFromTheCallerAlone(t *testing.T) {
	keys := make(chan string, 1)
	phone, ok := serve(t, sipgocall.Config{}, keysUntil('9', keys)).call(testphone.PCMU)
	to := testphone.MediaAddr(t, ok, "audio")
	testphone.Listen(t, netip.MustParseAddr("127.0.0.2")).Press(to, 96, 100, '1')
	phone.Audio.Press(to, 101, 1000, '2') // not the agreed type
	for i, digit := range "5509" {
		phone.Audio.Press(to, 96, uint32(2000+1000*i), digit)
	}
	assert.Equal(t, "5509", receive(t, keys))
	phone.Expect("BYE", 200)
}

func TestKeysComeByINFO(t *testing.T) {
	keys := make(chan string, 1)
	phone, _ := serve(t, sipgocall.Config{}, keysUntil('#', keys)).call("m=audio AUDIO RTP/AVP 0")
	relay := "Content-Type: application/dtmf-relay"
	assert.Equal(t, 200, phone.Do("INFO", "Signal=7\r\nDuration=160\r\n", relay))
	assert.Equal(t, 200, phone.Do("INFO", "7", "Content-Type: Application/DTMF"))
	assert.Equal(t, 200, phone.Do("INFO", ""))
	assert.Equal(t, 400, phone.Do("INFO", "Duration=1\r\n", relay))
	assert.Equal(t, 415, phone.Do("INFO", "1", "Content-Type: text/plain"))
	phone.Send("INFO", "signal= 11\n", relay)
	assert.Equal(t, "77#", receive(t, keys))
	phone.Expect("BYE", 200)
}

func TestTextGoesBothWays(t *testing.T) {
	t.Parallel()
	const message = "Grüße from the redress desk: please write to us, or call +12025550199.\n"
	typed := make(chan string, 1)
	s := serve(t, sipgocall.Config{}, func(ctx context.Context, call sipmsg.Call) error {
		assert.NoError(t, keysUntil('\n', typed)(ctx, call))
		assert.ErrorIs(t, play(time.Second)(ctx, call), sipmsg.ErrNoMedia)
		return call.SendText(ctx, message)
	})
	phone, ok := s.call(testphone.T140)
	for i, text := range []string{"\ufeff", "4é", "\b2\u2028"} {
		phone.Text.Send(testphone.MediaAddr(t, ok, "text"), rtp.Header{PayloadType: 99, SequenceNumber: uint16(i)}, []byte(text))
	}
	assert.Equal(t, "4é\b2\n", receive(t, typed))
	phone.Expect("BYE", 200)
	assert.Equal(t, message, phone.Text.Written())
	packets := phone.Text.Packets()
	require.Len(t, packets, 3, "60 characters a packet at cps=200, and an empty one")
	assert.True(t, packets[0].Marker)
	assert.EqualValues(t, 300, packets[1].Timestamp-packets[0].Timestamp)
}

func TestTextIsSentThreeTimesWhenRedundancyIsOffered(t *testing.T) {
	t.Parallel()
	s := serve(t, sipgocall.Config{}, answered(func(ctx context.Context, call sipmsg.Call) error { return call.SendText(ctx, "Hi") }))
	phone, ok := s.call("m=text TEXT RTP/AVP 98 100|a=rtpmap:98 t140/1000|a=rtpmap:100 red/1000|a=fmtp:100 98/98/98")
	assert.Contains(t, string(ok.Body()), "a=fmtp:100 98/98/98\r\n")
	phone.Expect("BYE", 200)
	var payloads []string
	for _, p := range phone.Text.Packets() {
		assert.EqualValues(t, 100, p.PayloadType)
		payloads = append(payloads, string(p.Payload))
	}
	// Type 98, ages 600 and 300 ms, and each block's length.
	assert.Equal(t, []string{
		"\xe2\x09\x60\x00\xe2\x04\xb0\x00\x62Hi",
		"\xe2\x09\x60\x00\xe2\x04\xb0\x02\x62Hi",
		"\xe2\x09\x60\x02\xe2\x04\xb0\x00\x62Hi",
	}, payloads)
}
