package sipgocall

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/pion/sdp/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall/internal/sdes"
)

const plainOffer = "v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n" +
	"m=audio 4000 RTP/AVP 8 97 101\r\na=rtpmap:97 telephone-event/48000\r\na=rtpmap:101 telephone-event/8000\r\n"

func TestDescriptionIsReadAsPhonesWriteIt(t *testing.T) {
	want := terms{profile: "RTP/AVP", peer: netip.MustParseAddrPort("192.0.2.1:4000"), encoding: "PCMA", payload: 8, extra: 101, peerSends: true, peerReceives: true}
	for name, offer := range map[string]string{
		"plain":                 plainOffer,
		"LF and no last one":    strings.TrimSpace(strings.ReplaceAll(plainOffer, "\r", "")),
		"blank lines and space": strings.ReplaceAll(plainOffer, "\r\n", " \r\n\r\n"),
		"lines out of order":    strings.Replace(plainOffer, "s=-\r\n", "a=tool:x\r\nb=AS:84\r\n", 1),
		"huge session id":       strings.Replace(plainOffer, "o=- 1", "o=- 99999999999999999999999", 1),
		"stream overrides":      strings.Replace(plainOffer, "c=IN IP4 192.0.2.1", "c=IN IP4 192.0.2.9\r\na=inactive", 1) + "a=sendrecv\r\nc=IN IP4 192.0.2.1",
		"events with no rtpmap": strings.Replace(plainOffer, "a=rtpmap:101 telephone-event/8000", "", 1),
		"mapped address":        strings.Replace(plainOffer, "c=IN IP4 ", "c=IN IP6 ::ffff:", 1),
	} {
		proposals, err := parseDescription([]byte(offer))
		require.NoError(t, err, name)
		require.Len(t, proposals, 1, name)
		assert.Equal(t, want, proposals[0].terms, name)
	}
}

func TestAddressThatIsNotOneHostDoesNotFit(t *testing.T) {
	for _, addr := range []string{"224.0.1.1", "224.0.1.1/127"} {
		proposals, err := parseDescription([]byte(strings.ReplaceAll(plainOffer, "192.0.2.1", addr)))
		require.NoError(t, err)
		assert.False(t, proposals[0].fits, addr)
	}
}

func TestTrustedCallerCannotNameOurOwnHostOrLink(t *testing.T) {
	s := sender{source: netip.MustParseAddr("192.0.2.1"), believed: func() bool { return true }}
	for addr, want := range map[string]string{"127.0.0.1": "192.0.2.1", "::1": "192.0.2.1", "fe80::1": "192.0.2.1", "192.0.2.2": "192.0.2.2"} {
		placed := s.place(0, terms{peer: netip.AddrPortFrom(netip.MustParseAddr(addr), 4000)})
		assert.Equal(t, want+":4000", placed.peer.String())
	}
}

func TestDescriptionLimits(t *testing.T) {
	for _, excess := range []string{strings.Repeat("a=x\r\n", maxSDPBytes/5), strings.Repeat("m=audio 0 RTP/AVP 0\r\n", maxSDPStreams)} {
		_, err := parseDescription([]byte(plainOffer + excess))
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	}
}

func TestDescriptionGrowsLinearly(t *testing.T) {
	testenv.SkipUnderRace(t)
	cost := func(lines int) float64 {
		offer := []byte(plainOffer + strings.Repeat("a=rtpmap:9 x/1\r\n", lines))
		return float64(testenv.AllocatedBytes(func() {
			_, err := parseDescription(offer)
			require.NoError(t, err)
		}))
	}
	assert.Less(t, cost(900), 20*cost(90), "slices grow in steps")
}

func TestDescriptionRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		addr := netip.MustParseAddr(rapid.SampledFrom([]string{"192.0.2.1", "2001:db8::1"}).Draw(t, "addr"))
		want := terms{
			profile: rapid.SampledFrom([]string{"RTP/AVP", "RTP/AVPF"}).Draw(t, "profile"), multiplexed: rapid.Bool().Draw(t, "mux"),
			peer:      netip.AddrPortFrom(addr, rapid.Uint16Min(1).Draw(t, "port")),
			encoding:  rapid.SampledFrom([]string{"PCMU", "PCMA", "t140"}).Draw(t, "encoding"),
			payload:   rapid.IntRange(0, 100).Draw(t, "payload"),
			extra:     rapid.SampledFrom([]int{absent, 101, 127}).Draw(t, "extra"),
			peerSends: rapid.Bool().Draw(t, "sends"), peerReceives: rapid.Bool().Draw(t, "receives"),
		}
		kind := kindAudio
		if want.encoding == "t140" {
			kind, want.rate = kindText, 30
		}
		text, err := describe(1, 1, []*sdp.MediaDescription{accepted(kind, want.peer, want, sdes.Key{})})
		require.NoError(t, err)
		proposals, err := parseDescription(text)
		require.NoError(t, err)
		want.peerSends, want.peerReceives = want.peerReceives, want.peerSends
		assert.Equal(t, want, proposals[0].terms)
	})
}

func FuzzDescription(f *testing.F) {
	f.Add(plainOffer)
	f.Add("c=IN IP6 ::1\nm=text 9/2 RTP/AVP 98 100\na=rtpmap:98 t140/1000\na=fmtp:98 cps=1\nm=image 9 udptl t38\na=x\rm=audio 1 RTP/AVP 0")
	f.Fuzz(func(t *testing.T, offer string) {
		proposals, err := parseDescription([]byte(offer))
		if err != nil {
			return
		}
		local := netip.MustParseAddrPort("192.0.2.1:4000")
		sections := ownOffer(local, local)[:1]
		for _, p := range proposals[:min(len(proposals), maxSDPStreams-1)] {
			if p.fits {
				sections = append(sections, accepted(p.name.Media, local, p.terms, p.terms.key.Reply(sdes.Key{})))
			} else {
				sections = append(sections, declined(p.name))
			}
		}
		answer, err := describe(1, 1, sections)
		require.NoError(t, err)
		if len(answer) <= maxSDPBytes {
			again, err := parseDescription(answer)
			require.NoError(t, err)
			assert.Len(t, again, len(sections))
		}
	})
}

// A relay rewrites what the parser has accepted, so both must see the same lines.
func FuzzRelayedDescription(f *testing.F) {
	secure := "v=0\no=- 1 1 IN IP4 192.0.2.1\nc=IN IP4 192.0.2.1\nm=audio 4000 RTP/SAVP 0\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + strings.Repeat("A", 40)
	f.Add(secure)
	f.Add("s=\rm=\n" + secure)
	f.Fuzz(func(t *testing.T, offer string) {
		local := netip.MustParseAddrPort("192.0.2.10:5000")
		proposals, _ := parseDescription([]byte(offer))
		for i, p := range proposals {
			relayed := end{stream: &stream{key: p.terms.key.Reply(sdes.Key{})}, advertised: local}.standIn([]byte(offer), i)
			again, err := parseDescription((&dialog{sent: []byte(secure)}).stamp(relayed))
			if err == nil && !p.terms.key.IsZero() {
				assert.Equal(t, local, again[i].terms.peer)
			}
		}
	})
}
