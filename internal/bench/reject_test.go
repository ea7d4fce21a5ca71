package bench

import (
	"bytes"
	"context"
	"fmt"
	"net/netip"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	inviteBytes  = 700
	spamCallers  = 10_000
	inviteSource = "192.0.2.10:5060"
)

func spamCaller(call int) string {
	return fmt.Sprintf("+1202%07d", call%spamCallers*997)
}

// spamInvite returns an INVITE of inviteBytes, whose caller, tag, branch and Call-ID are its own.
func spamInvite(call int, sentBy string) []byte {
	const offer = "v=0\r\no=- 1 1 IN IP4 192.0.2.10\r\ns=-\r\nc=IN IP4 192.0.2.10\r\nt=0 0\r\n" +
		"m=audio 49170 RTP/AVP 0 8 101\r\na=rtpmap:0 PCMU/8000\r\na=rtpmap:8 PCMA/8000\r\na=rtpmap:101 telephone-event/8000\r\n"
	head := fmt.Appendf(nil, "INVITE sip:+12025550101@example.com SIP/2.0\r\n"+
		"Via: SIP/2.0/UDP %[1]s;branch=z9hG4bK%08[2]x;rport\r\n"+
		"Max-Forwards: 70\r\n"+
		"From: \"Card Services\" <sip:%[3]s@example.net>;tag=%08[2]x\r\n"+
		"To: <sip:+12025550101@example.com>\r\n"+
		"Call-ID: %08[2]x@example.net\r\n"+
		"CSeq: 1 INVITE\r\n"+
		"Contact: <sip:%[3]s@%[1]s>\r\n"+
		"Allow: INVITE, ACK, CANCEL, BYE, OPTIONS\r\n"+
		"Feature-Caps: *;+sip.608\r\n"+
		"Content-Type: application/sdp\r\n"+
		"Content-Length: %[4]d\r\n"+
		"User-Agent: ", sentBy, call, spamCaller(call), len(offer))
	return fmt.Appendf(head, "%-*s\r\n\r\n%s", inviteBytes-len(head)-4-len(offer), "dialler", offer)
}

// A rejecter turns an INVITE into the bytes of its 608, which last until the next call.
type rejecter func(invite []byte) ([]byte, error)

func sipguardRejecter(t testing.TB) rejecter {
	callers := make([]string, spamCallers)
	for i := range callers {
		callers[i] = spamCaller(i)
	}
	list, err := sipguard.NewList(callers...)
	require.NoError(t, err)
	card := jwscard.Card{Name: "Example Telecom", Emails: []string{"redress@example.com"}}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	require.NoError(t, err)
	guard, err := sipguard.New(blocker, sipguard.Config{Block: list})
	require.NoError(t, err)

	origin, buf := sipmsg.Origin{Addr: netip.MustParseAddrPort(inviteSource), Transport: sipmsg.UDP}, make([]byte, 0, 2048)
	req := new(sipmsg.RawRequest)
	return func(invite []byte) ([]byte, error) {
		if err := (sipmsg.Parser{}).ParseRequestInto(req, invite, origin); err != nil {
			return nil, err
		}
		verdict, err := guard.Filter(context.Background(), req)
		if err != nil {
			return nil, err
		}
		return verdict.Reply.AppendTo(buf, req)
	}
}

// sipgoRejecter does less than the other side: it has no list, and one link for all calls.
func sipgoRejecter(testing.TB) rejecter {
	parser, buf := sip.NewParser(), new(bytes.Buffer)
	return func(invite []byte) ([]byte, error) {
		m, err := parser.ParseSIP(invite)
		if err != nil {
			return nil, err
		}
		m.SetSource(inviteSource)
		res := sip.NewResponseFromRequest(m.(*sip.Request), 608, "Rejected", nil)
		res.AppendHeader(sip.NewHeader("Call-Info", "<https://example.com/cards/card>;purpose=jwscard"))
		res.AppendHeader(sip.NewHeader("Reason", "SIP;cause=608"))
		buf.Reset()
		res.StringWrite(buf)
		return buf.Bytes(), nil
	}
}

var rejecters = []struct {
	name  string
	build func(testing.TB) rejecter
	links int // how many different ones 100 calls get
}{
	{"sipguard", sipguardRejecter, 100},
	{"sipgo", sipgoRejecter, 1},
}

func BenchmarkReject(b *testing.B) {
	invites := make([][]byte, 1024)
	for i := range invites {
		invites[i] = spamInvite(i*31, inviteSource)
	}
	step := func(reject rejecter) func(int) error {
		return func(i int) error {
			_, err := reject(invites[i%len(invites)])
			return err
		}
	}
	for _, side := range rejecters {
		b.Run(side.name, func(b *testing.B) {
			reject := step(side.build(b))
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				if err := reject(i); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	b.Run("ratio", func(b *testing.B) {
		reportRatio(b, "sipgo/sipguard", step(sipgoRejecter(b)), step(sipguardRejecter(b)))
	})
}

func TestBothSidesReject(t *testing.T) {
	for _, side := range rejecters {
		t.Run(side.name, func(t *testing.T) {
			reject, links := side.build(t), map[string]bool{}
			for call := range 100 {
				invite := spamInvite(call, inviteSource)
				require.Len(t, invite, inviteBytes)
				reply, err := reject(invite)
				require.NoError(t, err)
				res, err := sipmsg.ParseResponse(reply)
				require.NoError(t, err)

				assert.Equal(t, 608, res.Code())
				assert.Equal(t, []string{fmt.Sprintf("%08x@example.net", call)}, res.Values("Call-ID"))
				assert.Contains(t, res.Values("Via")[0], "rport=5060")
				assert.Contains(t, res.Values("To")[0], ";tag=")
				link, ok := jwscard.FindLink(res)
				require.True(t, ok)
				links[link] = true
			}
			assert.Len(t, links, side.links)
		})
	}
}

func TestRejectAllocatesAtMostFourTimes(t *testing.T) {
	testenv.SkipUnderRace(t)
	reject, invite := sipguardRejecter(t), spamInvite(1, inviteSource)
	assert.LessOrEqual(t, testing.AllocsPerRun(1000, func() {
		if _, err := reject(invite); err != nil {
			t.Fatal(err)
		}
	}), 4.0)
}

func TestMillionRejectionsLeaveTheHeapAsItWas(t *testing.T) {
	testenv.SkipUnderRace(t)
	reject, before := sipguardRejecter(t), testenv.HeapBytes()
	for call := range 1_000_000 {
		if _, err := reject(spamInvite(call, inviteSource)); err != nil {
			t.Fatal(err)
		}
	}
	grown := testenv.HeapBytes() - before
	t.Logf("the heap grew by %d bytes", grown)
	assert.Less(t, grown, int64(10_000_000))

	_, err := reject(spamInvite(0, inviteSource)) // the Guard was alive while the heap was measured
	assert.NoError(t, err)
}
