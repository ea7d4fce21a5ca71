package sipmsg_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestReplyCopiesWhatTiesItToTheRequest(t *testing.T) {
	reply := sipmsg.Reply{Code: 419, Reason: "CAPTCHA Required", ToTag: "b2", Headers: []sipmsg.Header{{Name: "Content-Type", Value: "a/b"}}, Body: []byte("é")}
	buf, err := reply.AppendTo([]byte("kept "), parseRequest(t, usualInvite))
	require.NoError(t, err)
	assert.Equal(t, wire(`kept SIP/2.0 419 CAPTCHA Required
Via: SIP/2.0/UDP 192.0.2.1:5060;branch=z9hG4bK1
Via: SIP/2.0/UDP 192.0.2.2;branch=z9hG4bK2
From: "Alice" <sip:+12025550100@example.net>;tag=a1
To: <sip:+12025550101@example.com>;tag=b2
Call-ID: 1@example.net
CSeq: 1 INVITE
Content-Type: a/b
Content-Length: 2

é`), string(buf))
	assert.Equal(t, "a/b", reply.Value("c"))
}

func TestReplyToTag(t *testing.T) {
	to := func(req sipmsg.Request, code int) string {
		return siptest.Response(req, sipmsg.Reply{Code: code}).Values("To")[0]
	}
	req := siptest.Invite(siptest.To("<sip:b@h;tag=in-uri>"))
	assert.Regexp(t, `^<sip:b@h;tag=in-uri>;tag=\w{8,}$`, to(req, 608))
	assert.Equal(t, to(req, 608), to(parseRequest(t, req.String()), 183), "one tag for every copy and every response")
	assert.NotEqual(t, to(req, 608), to(siptest.Invite(siptest.To("<sip:b@h;tag=in-uri>")), 608))
	assert.Equal(t, "<sip:b@h;tag=in-uri>", to(req, 100))
	assert.Equal(t, "<sip:b@h>;TAG=1", to(siptest.Invite(siptest.To("<sip:b@h>;TAG=1")), 608))
}

func TestReplyCopiesByStatus(t *testing.T) {
	for _, tt := range []struct {
		method                  string
		code, routes, timestamp int
	}{{"INVITE", 100, 0, 1}, {"INVITE", 183, 2, 0}, {"INVITE", 200, 2, 0}, {"INVITE", 302, 0, 0}, {"REGISTER", 200, 0, 0}} {
		req := siptest.Request(tt.method, siptest.Header("Record-Route", "<sip:a>"), siptest.Header("Record-Route", "<sip:b>"), siptest.Header("Timestamp", "54"))
		res := siptest.Response(req, sipmsg.Reply{Code: tt.code})
		assert.Len(t, res.Values("Record-Route"), tt.routes, "%v", tt)
		assert.Len(t, res.Values("Timestamp"), tt.timestamp, "%v", tt)
	}
}

func TestReplyNotesTheSourceInTheTopVia(t *testing.T) {
	for _, tt := range []struct{ name, source, via, want string }{
		{"the host is the source", "192.0.2.1", "SIP/2.0/UDP 192.0.2.1:5070;branch=a", "SIP/2.0/UDP 192.0.2.1:5070;branch=a"},
		{"spaces", "192.0.2.1", "SIP / 2.0 / UDP  192.0.2.1 : 5070", "SIP / 2.0 / UDP  192.0.2.1 : 5070"},
		{"a name", "192.0.2.1", "SIP/2.0/UDP h;branch=a", "SIP/2.0/UDP h;branch=a;received=192.0.2.1"},
		{"a longer address", "192.0.2.1", "SIP/2.0/UDP 192.0.2.11", "SIP/2.0/UDP 192.0.2.11;received=192.0.2.1"},
		{"rport", "192.0.2.1:7", "SIP/2.0/UDP 192.0.2.1;RPORT;branch=a", "SIP/2.0/UDP 192.0.2.1;branch=a;received=192.0.2.1;rport=7"},
		{"the sender's own claims", "192.0.2.1:7", "SIP/2.0/UDP h;received=192.0.2.9;rport=9", "SIP/2.0/UDP h;received=192.0.2.1;rport=7"},
		{"only the first value", "192.0.2.1", `SIP/2.0/UDP h;x="a,b", SIP/2.0/TCP i;rport`, `SIP/2.0/UDP h;x="a,b";received=192.0.2.1, SIP/2.0/TCP i;rport`},
		{"IPv6", "2001:db8::1", "SIP/2.0/UDP [2001:db8::1]:5060", "SIP/2.0/UDP [2001:db8::1]:5060"},
		{"a zone", "fe80::1%eth0", "SIP/2.0/UDP h", "SIP/2.0/UDP h;received=fe80::1"},
		{"a dual-stack socket", "::ffff:192.0.2.1", "SIP/2.0/UDP 192.0.2.1", "SIP/2.0/UDP 192.0.2.1"},
	} {
		req := siptest.Invite(siptest.Source(tt.source), siptest.Header("Via", tt.via), siptest.Header("v", "SIP/2.0/UDP last;rport"))
		assert.Equal(t, []string{tt.want, "SIP/2.0/UDP last;rport"}, siptest.Response(req, sipmsg.Reply{Code: 608}).Values("Via"), tt.name)
	}
}

func TestReplyThatCannotBeWritten(t *testing.T) {
	for cause, reply := range map[string]sipmsg.Reply{
		"status code 0":           {},
		"status code 700":         {Code: 700},
		"no Content-Type":         {Code: 200, Body: []byte("x")},
		"Via is added":            {Code: 200, Headers: []sipmsg.Header{{Name: "v"}}},
		"Content-Length is added": {Code: 200, Headers: []sipmsg.Header{{Name: "content-length"}}},
	} {
		refused(t, errorOf(reply.AppendTo(nil, siptest.Invite())), sipmsg.ErrMalformed, cause)
	}
	ok := sipmsg.Reply{Code: 200}
	refused(t, errorOf(ok.AppendTo(nil, siptest.Request("ACK"))), sipmsg.ErrMalformed, "never answered")
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		req := siptest.Invite()
		req.RemoveHeader(name)
		refused(t, errorOf(ok.AppendTo(nil, req)), sipmsg.ErrMalformed, "no "+name+" header")
	}
}

// carelessRequest is a user's own message type that lets a line break into one header.
type carelessRequest struct {
	sipmsg.Request
	header string
}

func (r carelessRequest) Values(name string) []string {
	if name == r.header {
		return []string{"a\r\nInjected: b"}
	}
	return r.Request.Values(name)
}

func TestReplyCopiesNoLineBreak(t *testing.T) {
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq", "Record-Route"} {
		for _, req := range []sipmsg.Request{siptest.Invite(), parseRequest(t, usualInvite)} {
			refused(t, errorOf(sipmsg.Reply{Code: 200}.AppendTo(nil, carelessRequest{req, name})), sipmsg.ErrMalformed, name)
		}
	}
}
