package sipgocall_test

import (
	"context"
	"fmt"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

func TestEarlyMediaEndsInTheReplyUnderOneTag(t *testing.T) {
	for _, addr := range []string{"127.0.0.1:0", "[::1]:0"} {
		for _, network := range []string{"udp", "tcp"} {
			t.Run(network+" "+addr, func(t *testing.T) {
				s := serveAt(t, addr, sipgocall.Config{}, early(play(100*time.Millisecond)))
				phone := testphone.Dial(t, network, s.addr)
				phone.Send("INVITE", phone.SDP(testphone.PCMU), "k: 100REL")
				progress := phone.Progress()
				assert.Equal(t, "100rel", testphone.Value(progress, "Require"))
				assert.Contains(t, testphone.Value(progress, "Contact"), s.addr)
				assert.Equal(t, 200, phone.Prack(progress, "").Code())

				final := phone.Final("INVITE")
				phone.AckInBranch()
				assert.Equal(t, 608, final.Code())
				assert.Equal(t, link, testphone.Value(final, "Call-Info"))
				assert.NotEmpty(t, testphone.Tag(final))
				assert.Equal(t, testphone.Tag(progress), testphone.Tag(final))
				assert.Len(t, phone.Audio.Packets(), 5)
				assert.NoError(t, s.result())
			})
		}
	}
}

func TestProgressIsRepeatedUntilTheMatchingPRACK(t *testing.T) {
	t.Parallel()
	s := serve(t, sipgocall.Config{}, early(listen))
	phone := s.dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU), "Require: 100rel")
	first := phone.Progress()
	rseq, err := strconv.ParseInt(testphone.Value(first, "RSeq"), 10, 32)
	require.NoError(t, err)
	require.Positive(t, rseq)

	for _, rack := range []string{"%d 2 INVITE", "%d 1 BYE", "%d 1 invite", "%d", "9%d0 1 INVITE", "x%d 1 INVITE"} {
		assert.Equal(t, 481, phone.Do("PRACK", "", "RAck: "+fmt.Sprintf(rack, rseq)), rack)
	}
	assert.Equal(t, 481, phone.Do("PRACK", ""))
	second := phone.Progress()
	assert.Equal(t, first.Values("RSeq"), second.Values("RSeq"))
	assert.Equal(t, first.Body(), second.Body())

	assert.Equal(t, 200, phone.Prack(first, "").Code())
	assert.Equal(t, 481, phone.Prack(first, "").Code(), "it is acknowledged already")
}

func TestNoMediaLeavesWithoutPRACKOrACK(t *testing.T) {
	t.Parallel()
	// These flows ignore the error, as a careless one might.
	careless := func(setUp func(sipmsg.Call, context.Context) (sipmsg.Media, error)) sipmsg.Flow {
		return func(ctx context.Context, call sipmsg.Call) error {
			_, err := setUp(call, ctx)
			assert.ErrorIs(t, play(time.Second)(ctx, call), sipmsg.ErrNoMedia)
			return err
		}
	}
	config := sipgocall.Config{Timeout: 800 * time.Millisecond}

	s := serve(t, config, careless(sipmsg.Call.Progress))
	phone := s.dial()
	assert.Equal(t, 608, phone.Do("INVITE", phone.SDP(testphone.PCMU), reliable))
	assert.ErrorContains(t, s.result(), "no PRACK in 800ms")
	assert.Empty(t, phone.Audio.Packets())

	s = serve(t, config, careless(sipmsg.Call.Answer))
	phone = s.dial()
	assert.Equal(t, 200, phone.Do("INVITE", phone.SDP(testphone.PCMU)))
	phone.Expect("BYE", 200)
	assert.ErrorContains(t, s.result(), "no ACK in 800ms")
	assert.Empty(t, phone.Audio.Packets())
}

func TestAnswerIsRepeatedUntilTheACK(t *testing.T) {
	t.Parallel()
	s := serve(t, sipgocall.Config{}, answered(play(20*time.Millisecond)))
	phone := s.dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU))
	assert.Equal(t, phone.Final("INVITE").Body(), phone.Final("INVITE").Body())
	assert.Empty(t, phone.Audio.Packets())
	phone.AckInBranch()
	phone.Expect("BYE", 200)
	assert.NoError(t, s.result())
	assert.Len(t, phone.Audio.Packets(), 1)
}

// The BYE's goroutine sends the 487 while the INVITE's handler is ending, so this takes many calls.
func TestEveryEarlyByeGetsIts487(t *testing.T) {
	s := serve(t, sipgocall.Config{}, early(listen))
	for range 300 {
		phone := s.dial()
		phone.Send("INVITE", phone.SDP(testphone.PCMU, testphone.T140), reliable)
		phone.Prack(phone.Progress(), "")
		phone.Send("BYE", "")
		require.Equal(t, 487, phone.Final("INVITE").Code())
		phone.AckInBranch()
		require.ErrorIs(t, s.result(), sipmsg.ErrCallEnded)
	}
}

func TestCallerWithout100relGetsNoProgress(t *testing.T) {
	s := serve(t, sipgocall.Config{}, early(listen))
	phone := s.dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU), "Supported: timer, not100rel")
	assert.Equal(t, 608, phone.Next().Code())
	assert.ErrorIs(t, s.result(), sipmsg.ErrNoEarlyMedia)
}

func TestOfferWithNothingThatFitsIsRefused(t *testing.T) {
	for name, section := range map[string]string{
		"another codec":    "m=audio AUDIO RTP/AVP 18 101|a=rtpmap:101 telephone-event/8000",
		"PCMU renamed":     "m=audio AUDIO RTP/AVP 0|a=rtpmap:0 opus/48000/2",
		"SRTP with no key": "m=audio AUDIO RTP/SAVP 0",
		"video":            "m=video AUDIO RTP/AVP 0",
		"port 0":           "m=audio 0 RTP/AVP 0",
		"send only":        "m=audio AUDIO RTP/AVP 0|a=sendonly",
		"inactive session": "a=inactive|m=audio AUDIO RTP/AVP 0",
		"broken":           "m=audio",
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, sipgocall.Config{}, answered(listen))
			phone := s.dial()
			assert.Equal(t, 488, phone.Do("INVITE", phone.SDP(section)))
			assert.ErrorIs(t, s.result(), sipmsg.ErrNoMedia)

			s = serve(t, sipgocall.Config{}, early(listen))
			phone = s.dial()
			phone.Send("INVITE", phone.SDP(section), reliable)
			assert.Equal(t, 608, phone.Next().Code())
		})
	}
}

func TestRequiredExtensionThatWeLackGets420(t *testing.T) {
	phone := serve(t, sipgocall.Config{}, answered(listen)).dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU), "Require: 100rel, Timer, precondition, sec-agree")
	res := phone.Final("INVITE")
	assert.Equal(t, 420, res.Code())
	assert.Equal(t, "sec-agree", testphone.Value(res, "Unsupported"))
}

func TestInviteWithNoOfferGetsOurs(t *testing.T) {
	answer := []string{"m=audio AUDIO RTP/AVP 8", "m=text 0 RTP/AVP 98"}
	t.Run("answered in the PRACK", func(t *testing.T) {
		phone := serve(t, sipgocall.Config{}, early(play(40*time.Millisecond))).dial()
		phone.Send("INVITE", "", reliable)
		progress := phone.Progress()
		assert.Contains(t, string(progress.Body()), " RTP/AVP 0 8 101\r\n")
		assert.Empty(t, phone.Prack(progress, phone.SDP(answer...)).Body())
		phone.Final("INVITE")
		require.Len(t, phone.Audio.Packets(), 2)
		assert.EqualValues(t, 8, phone.Audio.Packets()[0].PayloadType)
	})
	t.Run("answered in the ACK", func(t *testing.T) {
		s := serve(t, sipgocall.Config{}, answered(func(ctx context.Context, call sipmsg.Call) error {
			assert.ErrorIs(t, call.SendText(ctx, "declined"), sipmsg.ErrNoMedia)
			assert.NoError(t, play(20*time.Millisecond)(ctx, call))
			return listen(ctx, call)
		}))
		phone := s.dial()
		phone.Send("INVITE", "")
		ok := phone.Final("INVITE")
		phone.Send("ACK", phone.SDP(answer...))
		phone.Audio.Await(1)
		phone.Audio.Press(testphone.MediaAddr(t, ok, "audio"), 101, 1, '5')
		phone.Expect("BYE", 200)
		assert.NoError(t, s.result())
	})
	t.Run("never answered", func(t *testing.T) {
		s := serve(t, sipgocall.Config{}, answered(listen))
		phone := s.dial()
		assert.Equal(t, 200, phone.Do("INVITE", ""))
		phone.Send("ACK", "")
		phone.Expect("BYE", 200)
		assert.ErrorIs(t, s.result(), sipmsg.ErrNoMedia)
	})
}

func TestOfferIsFoundAmongOtherParts(t *testing.T) {
	phone := serve(t, sipgocall.Config{}, early(play(20*time.Millisecond))).dial()
	body := "--b\r\nContent-Type: application/isup\r\n\r\n\x01\x02\r\n--b\r\nContent-Type: application/sdp\r\n\r\n" + phone.SDP(testphone.PCMU) + "\r\n--b--\r\n"
	phone.Send("INVITE", body, reliable, "Content-Type: multipart/mixed;boundary=b")
	phone.Prack(phone.Progress(), "")
	phone.Final("INVITE")
	assert.Len(t, phone.Audio.Packets(), 1)
}

func TestNewOfferInThePRACKIsAnswered(t *testing.T) {
	phone := serve(t, sipgocall.Config{}, early(answered(play(20*time.Millisecond)))).dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU), reliable)
	ok := phone.Prack(phone.Progress(), phone.SDP("m=audio AUDIO RTP/AVP 8"))
	assert.Contains(t, string(ok.Body()), "a=rtpmap:8 PCMA/8000")
	assert.Equal(t, 200, phone.Final("INVITE").Code())
	phone.Send("ACK", "")
	phone.Expect("BYE", 200)
	assert.EqualValues(t, 8, phone.Audio.Packets()[0].PayloadType)
}

func TestCallCanBeHeldAndMoved(t *testing.T) {
	s := serve(t, sipgocall.Config{}, answered(play(time.Minute)))
	phone, first := s.call(testphone.PCMU)
	phone.Audio.Await(1)

	assert.Equal(t, 488, phone.Do("UPDATE", phone.SDP("m=image AUDIO udptl t38")))
	assert.Equal(t, 200, phone.Do("UPDATE", ""))
	phone.Send("INVITE", phone.SDP(testphone.PCMU, "a=sendonly"))
	held := phone.Final("INVITE")
	phone.Send("ACK", "")
	assert.Contains(t, string(held.Body()), "a=recvonly")
	assert.Equal(t, testphone.MediaAddr(t, first, "audio"), testphone.MediaAddr(t, held, "audio"))

	phone.Send("INVITE", "")
	assert.NotEmpty(t, phone.Final("INVITE").Body())
	phone.Send("ACK", phone.SDP("m=audio TEXT RTP/AVP 0"))
	phone.Text.Await(1)
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestPublicAddrIsInSDPAndContact(t *testing.T) {
	// The phone sends nothing to this address.
	s := serve(t, sipgocall.Config{PublicAddr: netip.MustParseAddr("192.0.2.7")}, answered(listen))
	phone, ok := s.call(testphone.PCMU)
	assert.Equal(t, "192.0.2.7", testphone.MediaAddr(t, ok, "audio").Addr().String())
	assert.Contains(t, testphone.Value(ok, "Contact"), "<sip:192.0.2.7:")
	assert.NotContains(t, string(ok.Body()), "127.0.0.1")
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestActionsOutOfOrderAreErrors(t *testing.T) {
	s := serve(t, sipgocall.Config{}, func(ctx context.Context, call sipmsg.Call) error {
		assert.ErrorContains(t, call.Hangup(ctx), "Hangup before Answer")
		assert.ErrorContains(t, refer(ctx, call), "Refer before Answer")
		assert.ErrorContains(t, call.Reject(sipmsg.Reply{Code: 200, Reason: "OK"}), "not a refusal")
		assert.NoError(t, call.Reject(sipmsg.Reply{Code: 486, Reason: "Busy Here"}))
		_, err := call.Answer(ctx)
		return err
	})
	phone := s.dial()
	assert.Equal(t, 486, phone.Do("INVITE", phone.SDP(testphone.PCMU)))
	assert.ErrorIs(t, s.result(), sipmsg.ErrCallEnded)
}
