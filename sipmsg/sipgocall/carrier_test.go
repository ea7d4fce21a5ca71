package sipgocall_test

import (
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
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCarriersOffersAreAnsweredAndTheirKeysHeard(t *testing.T) {
	for name, tt := range map[string]struct {
		offer, answer string
		events        uint8
	}{
		"feedback profile":      {"m=audio AUDIO RTP/AVPF 0", " RTP/AVPF 0\r", 0},
		"host name":             {"m=audio AUDIO RTP/AVP 0|c=IN IP4 media.example.com", " RTP/AVP 0\r", 0},
		"a circuit beside":      {"m=audio 9 PSTN -|c=PSTN E164 +12025550100|m=audio AUDIO RTP/AVP 0", "m=audio 0 PSTN -\r", 0},
		"tones despite events":  {testphone.PCMU, " RTP/AVP 0 96\r", 0},
		"events with no rtpmap": {"m=audio AUDIO RTP/AVP 0 98 100|a=fmtp:100 0-16", "a=rtpmap:100 telephone-event/8000", 100},
		"events not offered":    {"m=audio AUDIO RTP/AVP 0", " RTP/AVP 0\r", 101},
	} {
		t.Run(name, func(t *testing.T) {
			keys := make(chan string, 1)
			phone, ok := serve(t, sipgocall.Config{}, keysUntil('9', keys)).call(tt.offer)
			assert.Contains(t, string(ok.Body()), tt.answer)
			head, audio, _ := strings.Cut(string(ok.Body()), "m=audio 0 PSTN -\r\n")
			to := testphone.MediaAddr(t, siptest.Invite(siptest.Body("application/sdp", []byte(head+audio))), "audio")
			if tt.events != 0 {
				phone.Audio.Press(to, tt.events, 1000, '4')
				phone.Audio.Press(to, tt.events, 2000, '9')
			} else {
				for i, payload := range testphone.Tones("49") {
					phone.Audio.Send(to, rtp.Header{SequenceNumber: uint16(i), Timestamp: uint32(160 * i)}, payload)
				}
			}
			assert.Equal(t, "49", receive(t, keys))
			phone.Expect("BYE", 200)
		})
	}
}

func TestMediaFollowsATrunksPacketsAndNobodyElses(t *testing.T) {
	trunks := sipmsg.Networks{netip.MustParsePrefix("127.0.0.0/30")}
	for name, tt := range map[string]struct {
		trunks  sipmsg.Networks
		sender  string
		follows bool
	}{
		"the trunk's signalling host":    {trunks, "127.0.0.1", true},
		"the trunk's media host":         {trunks, "127.0.0.2", true},
		"a stranger, in a trunk's call":  {trunks, "127.0.0.9", false},
		"the host that a stranger named": {nil, "127.0.0.5", false},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, sipgocall.Config{Trust: sipmsg.Trust{Networks: tt.trunks}}, answered(play(time.Minute)))
			phone, sender := s.dial(), testphone.Listen(t, netip.MustParseAddr(tt.sender))
			testphone.ListenAt(t, netip.AddrPortFrom(netip.MustParseAddr("127.0.0.5"), phone.Audio.Addr.Port()))
			phone.Send("INVITE", phone.SDP(testphone.PCMU, "c=IN IP4 127.0.0.5"))
			to := testphone.MediaAddr(t, phone.Final("INVITE"), "audio")
			phone.Send("ACK", "")
			if sender.Send(to, rtp.Header{}, make([]byte, 160)); tt.follows {
				sender.Await(1)
			} else {
				phone.Text.Send(to, rtp.Header{}, make([]byte, 160))
				phone.Text.Await(2)
				assert.Empty(t, sender.Packets())
			}
			assert.Equal(t, 200, phone.Do("BYE", ""))
		})
	}
}

func TestRequiredTimerIsLeftToTheCallerToRefresh(t *testing.T) {
	phone := serve(t, sipgocall.Config{}, answered(listen)).dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU), "Require: timer", "x: 1800")
	ok := phone.Final("INVITE")
	assert.Equal(t, "1800;refresher=uac timer", testphone.Value(ok, "Session-Expires")+" "+testphone.Value(ok, "Require"))
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestAnswerWaitsForARequiredPrecondition(t *testing.T) {
	const wanted = "a=curr:qos remote none|a=des:qos mandatory local sendrecv|a=des:qos optional remote sendrecv"
	phone := serve(t, sipgocall.Config{}, answered(play(time.Minute))).dial()
	phone.Send("INVITE", phone.SDP(testphone.PCMU, "a=inactive|a=curr:qos local none", wanted), reliable, "Require: precondition")
	progress := phone.Progress()
	assert.Contains(t, string(progress.Body()), "a=conf:qos remote sendrecv\r\na=curr:qos remote none\r\n")
	require.Equal(t, 200, phone.Prack(progress, "").Code())

	phone.Send("UPDATE", phone.SDP(testphone.PCMU, "a=curr:qos local sendrecv", wanted))
	assert.Contains(t, string(phone.Final("UPDATE").Body()), "a=curr:qos remote sendrecv\r\n")
	require.Equal(t, 200, phone.Final("INVITE").Code())
	phone.Send("ACK", "")
	phone.Audio.Await(1)
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestCanAnswerTellsWithoutAnswering(t *testing.T) {
	s := serve(t, sipgocall.Config{MaxCalls: 1}, answered(listen))
	invite := func(section string, options ...siptest.Option) sipmsg.Request {
		return siptest.Invite(append(options, siptest.Body("application/sdp", []byte(s.dial().SDP(section))))...)
	}
	for section, want := range map[string]bool{
		testphone.PCMU: true, testphone.T140: true, "m=audio 9 RTP/AVP 9 18": false, "m=audio 9 UDP/TLS/RTP/SAVPF 0": false,
		"m=audio 9 RTP/AVP 0|a=sendonly": false, "m=video 9 RTP/AVP 96|a=rtpmap:96 H264/90000": false, "m=audio": false,
	} {
		assert.Equal(t, want, s.agent.CanAnswer(invite(section)), section)
	}
	assert.False(t, s.agent.CanAnswer(invite(testphone.PCMU, siptest.Header("Require", "sec-agree"))))
	phone, _ := s.call(testphone.PCMU)
	assert.False(t, s.agent.CanAnswer(invite(testphone.PCMU)), "it is full")
	assert.Equal(t, 200, phone.Do("BYE", ""))
}

func TestKeysComeByKPML(t *testing.T) {
	report := func(digits string) string {
		return `<kpml-response xmlns="urn:ietf:params:xml:ns:kpml-response" version="1.0" code="200" text="OK" digits="` + digits + `"/>`
	}
	notice := []string{"Event: kpml", "Subscription-State: active", "Content-Type: application/kpml-response+xml"}
	for _, supported := range []string{"timer", "gruu"} {
		t.Run(supported, func(t *testing.T) {
			keys := make(chan string, 1)
			s := serve(t, sipgocall.Config{}, keysUntil('#', keys))
			caller, ok := testphone.Place(t, s.addr, "m=audio AUDIO RTP/AVP 0", "Allow-Events: presence, kpml", "Supported: "+supported)
			notifier, expect := caller, caller.Expect
			if supported == "gruu" {
				expect = caller.Beside
			}
			subscribe := expect("SUBSCRIBE")
			assert.Contains(t, subscribe.Value("Event"), `kpml;call-id="`+testphone.Value(ok, "Call-ID")+`";remote-tag=`+testphone.Tag(ok)+";local-tag=")
			assert.Contains(t, string(subscribe.Body()), `<pattern persist="persist">`)
			if supported == "gruu" {
				notifier = testphone.PickUp(subscribe, "")
			} else {
				subscribe.Answer(200)
			}
			for _, body := range []string{"", report("4"), report("42#")} {
				assert.Equal(t, 200, notifier.Do("NOTIFY", body, notice...).Code())
			}
			assert.Equal(t, "442#", receive(t, keys))
			caller.Accept("BYE", "")
		})
	}
}
