package sipmsg_test

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestParseReadsWhatPeersSend(t *testing.T) {
	for _, tt := range []struct{ name, text, subject, body string }{
		{"CRLF", wire(inviteLine+"Subject: a\nContent-Length: 2\n\n") + "hi", "a", "hi"},
		{"LF", inviteLine + "Subject: a\nContent-Length: 3\n\nh\ni", "a", "h\ni"},
		{"keep-alives in front", wire("\n\n" + inviteLine + "Subject: a\n\n"), "a", ""},
		{"space around the colon", wire(inviteLine + "SUBJECT \t:\t a b \n\n"), "a b", ""},
		{"folded", wire(inviteLine + "Subject:\n  a \n\tb\n\n"), "a b", ""},
		{"empty value", wire(inviteLine + "Subject:\n\n"), "", ""},
		{"compact names", wire(inviteLine + "s:a\nL:002\n\nhi"), "a", "hi"},
		{"no length", wire(inviteLine + "s:a\n\nall\n"), "a", "all\r\n"},
		{"bytes beyond the length", wire(inviteLine + "s:a\nl:1\n\nhi"), "a", "h"},
		{"the same length twice", wire(inviteLine + "s:a\nl:1\nl:1\n\nh"), "a", "h"},
		{"NUL in the body", wire(inviteLine + "s:a\n\n\x00"), "a", "\x00"},
		{"version in lower case", wire("INVITE tel:+1 sip/2.0\ns:a\n\n"), "a", ""},
	} {
		t.Run(tt.name, func(t *testing.T) {
			req := parseRequest(t, tt.text)
			assert.Equal(t, "INVITE", req.Method())
			assert.Equal(t, []string{tt.subject}, req.Values("Subject"))
			assert.Equal(t, tt.body, string(req.Body()))
		})
	}
}

func TestParseStatusLines(t *testing.T) {
	for line, reason := range map[string]string{
		"SIP/2.0 603 Network Blocked": "Network Blocked",
		"sip/2.0 603  Décliné ":       "Décliné",
		"SIP/2.0 603 ":                "",
		"SIP/2.0 603":                 "",
	} {
		res, err := sipmsg.ParseResponse([]byte(line + "\r\n\r\n"))
		require.NoError(t, err, line)
		assert.Equal(t, 603, res.Code())
		assert.Equal(t, reason, res.Reason())
	}
	refused(t, errorOf(sipmsg.ParseResponse([]byte(usualInvite))), sipmsg.ErrMalformed, "start line")
	refused(t, errorOf(sipmsg.ParseRequest([]byte("SIP/2.0 200 OK\n\n"), sipmsg.Origin{})), sipmsg.ErrMalformed, "start line")
}

func TestParseNamesTheFault(t *testing.T) {
	for text, cause := range map[string]string{
		"":                                "start line",
		"GET / HTTP/1.1\n\n":              "start line",
		"INVITE  sip:a SIP/2.0\n\n":       "start line",
		"INVITE sip:a SIP/2.0 \n\n":       "start line",
		"INVITE\tsip:a SIP/2.0\n\n":       "start line",
		"IN:VITE sip:a SIP/2.0\n\n":       "start line",
		"INVITE bob SIP/2.0\n\n":          "start line",
		"INVITE sip:a\x00 SIP/2.0\n\n":    "start line",
		"SIP/2.0 099 Low\n\n":             "status code 99",
		"SIP/2.0 700 High\n\n":            "status code 700",
		"SIP/2.0 +20 OK\n\n":              "start line",
		"SIP/2.1 200 OK\n\n":              "start line",
		"SIP/2.0 200 O\rK\n\n":            "reason phrase",
		inviteLine + "A: b\n":             "ends in line 3",
		inviteLine + "A: b\n c":           "ends in line 3",
		inviteLine + "A: b\nno colon\n\n": "line 3",
		inviteLine + ": b\n\n":            "line 2",
		inviteLine + " A: b\n\n":          "line 2",
		inviteLine + "A: b\rTo: c\n\n":    "a CR inside line 2",
		inviteLine + "A: b\x00c\n\n":      "NUL",
		inviteLine + "A: b\n \x00\n\n":    "NUL",
		inviteLine + "From: a\nf: b\n\n":  "2 From headers",
		inviteLine + "t: a\nt: b\n\n":     "2 To headers",
		inviteLine + "i: a\ni: a\n\n":     "2 Call-ID headers",
		inviteLine + "l: 3\n\nhi":         "it says 3, and 2 bytes follow",
		inviteLine + "l: -1\n\n":          "Content-Length",
		inviteLine + "l: +1\n\nh":         "Content-Length",
		inviteLine + "l:\n\n":             "Content-Length",
		inviteLine + "l: 1\nl: 2\n\nhi":   "Content-Length",

		inviteLine + "l: 18446744073709551617\n\nh":        "Content-Length",
		inviteLine + strings.Repeat("x", 100_000) + "\n\n": "line 2",
	} {
		m, err := sipmsg.Parse([]byte(wire(text)))
		refused(t, err, sipmsg.ErrMalformed, cause)
		assert.True(t, m == nil, "not even a typed nil comes with an error")
	}
}

func TestParseLimits(t *testing.T) {
	sized := func(n int) string { return inviteLine + "\n" + strings.Repeat("x", n-len(inviteLine)-1) }
	lines := func(n int) string { return inviteLine + strings.Repeat("a:\n", n) + "\n" }
	folds := func(n int) string { return inviteLine + "a:\n" + strings.Repeat(" b\n", n-1) + "\n" }
	for _, tt := range []struct {
		parser sipmsg.Parser
		build  func(int) string
		name   string
		limit  int
	}{
		{sipmsg.Parser{}, sized, "MaxBytes", 1 << 20},
		{sipmsg.Parser{MaxBytes: 2 << 20}, sized, "MaxBytes", 2 << 20},
		{sipmsg.Parser{}, lines, "MaxHeaders", 1000},
		{sipmsg.Parser{}, folds, "MaxHeaders", 1000},
		{sipmsg.Parser{MaxHeaders: 3}, lines, "MaxHeaders", 3},
	} {
		assert.NoError(t, errorOf(tt.parser.Parse([]byte(tt.build(tt.limit)))))
		refused(t, errorOf(tt.parser.Parse([]byte(tt.build(tt.limit+1)))), sipmsg.ErrTooLarge, fmt.Sprintf("%s is %d", tt.name, tt.limit))
	}
}

func TestParsedMessageOutlivesItsBuffer(t *testing.T) {
	data := []byte(usualInvite)
	req, err := sipmsg.ParseRequest(data, sipmsg.Origin{})
	require.NoError(t, err)
	clear(data)
	assert.Equal(t, usualInvite, req.String())
}

func TestMessageRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		headers := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) sipmsg.Header {
			return sipmsg.Header{Name: "X" + token().Draw(t, "name"), Value: strings.Trim(headerText().Draw(t, "value"), " \t")}
		}), 0, 40).Draw(t, "headers")
		parts := sipmsg.Outgoing{
			Method: token().Draw(t, "method"), URI: uriText().Draw(t, "uri"),
			Headers: headers, Body: rapid.SliceOf(rapid.Byte()).Draw(t, "body"),
		}
		req, err := sipmsg.NewRequest(parts, sipmsg.Origin{})
		require.NoError(t, err)
		read := parseRequest(t, req.String())
		require.Equal(t, parts.Method, read.Method())
		require.Equal(t, parts.URI, read.RequestURI())
		require.Equal(t, append(headers, sipmsg.Header{Name: "Content-Length", Value: strconv.Itoa(len(parts.Body))}), read.Headers())
		require.Equal(t, string(parts.Body), string(read.Body()))
	})
}

// exercise gives data to everything that reads a message. Each must succeed or fail cleanly, and
// what is written must be readable.
func exercise(t *testing.T, data []byte) {
	classified := func(err error) bool {
		require.True(t, err == nil || errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge), err)
		return err == nil
	}
	m, err := sipmsg.Parse(data)
	if !classified(err) {
		return
	}
	roomy := sipmsg.Parser{MaxBytes: 4 << 20, MaxHeaders: 2000}
	again, err := roomy.Parse([]byte(fmt.Sprint(m)))
	require.NoError(t, err)
	require.Equal(t, fmt.Sprint(m), fmt.Sprint(again))
	classified(errorOf(sipmsg.Addresses(m, "Contact")))
	classified(errorOf(sipmsg.CallInfos(m)))
	classified(errorOf(sipmsg.Parts(m)))
	sipmsg.Reasons(m)

	req, err := sipmsg.ParseRequest(data, sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.9:5062")})
	if err != nil {
		return
	}
	classified(errorOf(trunks().Caller(t.Context(), req)))
	classified(errorOf(sipmsg.Callee(req)))
	reply, err := sipmsg.Reply{Code: 200, Reason: "OK"}.AppendTo(nil, req)
	if classified(err) {
		res, err := roomy.ParseResponse(reply)
		require.NoError(t, err)
		require.Len(t, res.Values("Via"), len(req.Values("Via")))
		require.Equal(t, req.Values("Call-ID"), res.Values("Call-ID"))
		require.Empty(t, res.Body())
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(usualInvite))
	f.Add([]byte("SIP/2.0 603 No\nReason: SIP;cause=603;text=\"a,b\"\nCall-Info: <h:x>;purpose=a\nm: \"a\\\x00\" <sip:a@b>,\n tel:+1\n\n"))
	f.Add([]byte(inviteLine + "v: SIP/2.0/TCP [::1];rport, x\nf:sip:a\nt:sip:b;tag=1\ni:1\nCSeq:1\nP-Asserted-Identity: <tel:+1>\n" +
		"c: multipart/mixed;boundary=b\n\n--b\nContent-Transfer-Encoding: base64\n\naGk=\n--b--\n"))
	f.Fuzz(exercise)
}
