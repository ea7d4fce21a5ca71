package jwscard_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	wholeNotice = `Reason: Q.850;cause=21;text="v=analytics1;url=https://example.net/r?a=b;x-case=7;id=a1"`
	cardLink    = "Call-Info: <https://example.net/card>;purpose=jwscard"
)

// received parses a response with these lines after the status line.
func received(t *testing.T, status, lines, body string) sipmsg.Response {
	t.Helper()
	const leg = "Via: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\nFrom: <sip:a@example.com>;tag=1\r\nTo: <sip:b@example.net>;tag=2\r\nCall-ID: c\r\nCSeq: 1 INVITE\r\n"
	res, err := sipmsg.ParseResponse([]byte("SIP/2.0 " + status + "\r\n" + leg + lines + "\r\nServer: pbx\r\n\r\n" + body))
	require.NoError(t, err)
	return res
}

func TestClassifySaysWhatToDoNext(t *testing.T) {
	const none = "Subject: none"
	for want, responses := range map[jwscard.Next][][2]string{
		jwscard.NextNothing: {{"180", none}, {"200", wholeNotice}},
		jwscard.NextStop: {
			{"404", none}, {"480", none}, {"486", none}, {"487", none}, {"603", none}, {"607", wholeNotice}, {"608", none},
			{"403", "Reason: SIP;cause=607"}, {"503", "Reason: SIP;cause=608"}, {"503", `Reason: SIP;text="v=analytics1"`},
		},
		jwscard.NextAppeal: {
			{"608", cardLink}, {"403", cardLink + "\r\nReason: SIP;cause=608"}, {"603", wholeNotice}, {"403", wholeNotice}, {"503", wholeNotice},
		},
		jwscard.NextAnswer:       {{"419", none}, {"403", "Call-Info: <https://example.net/c>;purpose=captcha"}, {"403", "Content-Type: application/captcha-challenge+xml"}},
		jwscard.NextGetConsent:   {{"470", none}},
		jwscard.NextAuthenticate: {{"401", none}, {"407", none}},
		jwscard.NextShowNumber:   {{"433", none}, {"403", "Reason: SIP;cause=433"}, {"603", "Reason: Q.850;cause=24"}},
		jwscard.NextReroute:      {{"302", none}, {"403", none}, {"408", none}, {"488", none}, {"500", cardLink}, {"503", "Reason: Q.850;cause=607"}},
	} {
		for _, r := range responses {
			assert.Equal(t, want, jwscard.Classify(received(t, r[0]+" Phrase", r[1], "<a/>")), r)
		}
		var back jwscard.Next
		require.NoError(t, back.UnmarshalText([]byte(want.String())))
		assert.Equal(t, want, back)
	}
}

func TestUpstreamReplyPassesARejectionWhole(t *testing.T) {
	for _, c := range []struct{ status, kept, dropped, body string }{
		{"603 Network Blocked", wholeNotice + "\r\nReason: SIP;cause=603", "Contact: <sip:192.0.2.9>", ""},
		{"608 Rejected", cardLink + "\r\nReason: SIP;cause=608", "Record-Route: <sip:192.0.2.9;lr>", ""},
		{"419 CAPTCHA Required", "Expires: 180\r\nContent-Type: application/captcha-challenge+xml", "Content-Length: 4", "<a/>"},
		{"470 Consent Needed", "Permission-Missing: <sip:a@example.org>, <sip:b@example.org>", "P-Asserted-Identity: <tel:+12025550100>", ""},
		{"302 Moved Temporarily", "Contact: <sip:c@example.org>", "Supported: timer", ""},
	} {
		reply, err := jwscard.UpstreamReply(received(t, c.status, c.kept+"\r\n"+c.dropped, c.body))
		require.NoError(t, err)
		lines := ""
		for _, h := range reply.Headers {
			lines += h.Name + ": " + h.Value + "\r\n"
		}
		assert.Equal(t, []string{c.status[4:], c.kept + "\r\n", c.body}, []string{reply.Reason, lines, string(reply.Body)})
		assert.Equal(t, received(t, c.status, c.kept, "").Code(), reply.Code)
	}
	_, err := jwscard.UpstreamReply(received(t, "200 OK", cardLink, ""))
	assert.ErrorIs(t, err, jwscard.ErrMalformed)
}

func TestEachOfOurStatusesHasAQ850Cause(t *testing.T) {
	for status, want := range map[int]int{403: 21, 407: 21, 419: 21, 433: 24, 470: 21, 480: 18, 503: 41, 603: 21, 607: 21, 608: 21, 200: 0, 486: 0} {
		cause, ok := jwscard.Q850Cause(status)
		assert.Equal(t, want, cause, status)
		assert.Equal(t, want != 0, ok, status)
	}
}
