package testphone

import (
	"crypto/rand"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Call is a [Phone] that places one call, and keeps that call's tags, branches and CSeq. It
// retransmits nothing but its INVITE.
type Call struct {
	// Audio and Text are its RTP sockets.
	Audio, Text *Socket

	// From and Target may be changed before the INVITE.
	From, Target string

	// ToTag is the far end's tag, from its first response that had one.
	ToTag string

	t             testing.TB
	phone         *Phone
	server, local string
	callID, to    string
	cseq, invite  int
	branch        string // of the last INVITE
	unanswered    string // the INVITE, until any response has come
}

// Dial prepares a call to a server by "udp" or "tcp", from a phone of its own.
func Dial(t testing.TB, network, server string) *Call {
	t.Helper()
	host := loopbackFor(server)
	c := &Call{
		Audio: Listen(t, host), Text: Listen(t, host),
		From: "sip:+12025550100@example.net", Target: "sip:+12025550101@" + server,
		t: t, phone: UDPOnly(t, netip.AddrPortFrom(host, 0).String()), server: server, callID: rand.Text(),
	}
	if c.local = c.phone.Addr; network == "tcp" {
		c.local = c.phone.Connect(server, nil).LocalAddr().String()
	}
	return c
}

func loopbackFor(server string) netip.Addr {
	if host, _, _ := net.SplitHostPort(server); strings.Contains(host, ":") {
		return netip.IPv6Loopback()
	}
	return netip.AddrFrom4([4]byte{127, 0, 0, 1})
}

// Close drops the call's SIP sockets before the test ends.
func (c *Call) Close() { c.phone.Close() }

// SDP returns a description of the media sections, at the phone's address. In them, AUDIO and TEXT
// stand for its ports and "|" ends a line.
func (c *Call) SDP(sections ...string) string {
	addr := "IN IP4 " + c.Audio.Addr.Addr().String()
	if c.Audio.Addr.Addr().Is6() {
		addr = "IN IP6 " + c.Audio.Addr.Addr().String()
	}
	return strings.NewReplacer("|", "\r\n", "AUDIO", fmt.Sprint(c.Audio.Addr.Port()), "TEXT", fmt.Sprint(c.Text.Addr.Port())).
		Replace("v=0|o=- 1 1 " + addr + "|s=-|c=" + addr + "|t=0 0|" + strings.Join(sections, "|") + "|")
}

// Sections for [Call.SDP].
const (
	PCMU = "m=audio AUDIO RTP/AVP 0 96|a=rtpmap:96 telephone-event/8000"
	T140 = "m=text TEXT RTP/AVP 99|a=rtpmap:99 t140/1000|a=fmtp:99 cps=200"
)

// Send sends a request with the next CSeq. A body is SDP unless a header line gives its type.
// ACK and CANCEL take the CSeq of the last INVITE, and CANCEL its branch.
func (c *Call) Send(method, body string, lines ...string) {
	c.t.Helper()
	c.send(method, "z9hG4bK"+rand.Text(), body, lines)
}

// AckInBranch sends the ACK with the INVITE's branch, as a refusal needs it.
func (c *Call) AckInBranch() {
	c.t.Helper()
	c.send("ACK", c.branch, "", nil)
}

func (c *Call) send(method, branch, body string, lines []string) {
	c.t.Helper()
	if c.to == "" {
		c.to = "<" + c.Target + ">"
	}
	cseq, to := c.invite, c.to
	switch method {
	case "ACK":
	case "CANCEL":
		branch = c.branch
	default:
		c.cseq++
		cseq = c.cseq
	}
	if method == "INVITE" {
		c.invite, c.branch = cseq, branch
	}
	if c.ToTag != "" && method != "CANCEL" {
		to += ";tag=" + c.ToTag
	}
	if body != "" && !strings.Contains(strings.Join(lines, ""), "Content-Type") {
		lines = append(lines, "Content-Type: application/sdp")
	}
	message := strings.Join(append([]string{
		method + " " + c.Target + " SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/%s %s;branch=%s", c.phone.via, c.local, branch),
		"Max-Forwards: 70", "From: <" + c.From + ">;tag=caller", "To: " + to, "Call-ID: " + c.callID,
		fmt.Sprintf("CSeq: %d %s", cseq, method), "Contact: <sip:phone@" + c.local + ">",
		"Content-Length: " + strconv.Itoa(len(body)),
	}, lines...), "\r\n") + "\r\n\r\n" + body
	if method == "INVITE" && c.phone.via == sipmsg.UDP {
		c.unanswered = message
	}
	c.phone.SendBytes(c.server, []byte(message))
}

// Do sends a request and returns the code of its final response.
func (c *Call) Do(method, body string, lines ...string) int {
	c.t.Helper()
	c.Send(method, body, lines...)
	return c.Final(method).Code()
}

// Prack acknowledges a 183, and returns the response.
func (c *Call) Prack(progress sipmsg.Response, body string) sipmsg.Response {
	c.t.Helper()
	c.Send("PRACK", body, fmt.Sprintf("RAck: %s %d INVITE", Value(progress, "RSeq"), c.invite))
	return c.Final("PRACK")
}

// Progress waits for the next response to the INVITE, a 100 aside, which must be a 183.
func (c *Call) Progress() sipmsg.Response {
	c.t.Helper()
	res := c.response("INVITE", 101)
	require.Equal(c.t, 183, res.Code())
	return res
}

// Final waits for a final response to the last request of that method.
func (c *Call) Final(method string) sipmsg.Response {
	c.t.Helper()
	return c.response(method, 200)
}

// Next waits for any response to the INVITE but 100.
func (c *Call) Next() sipmsg.Response {
	c.t.Helper()
	return c.response("INVITE", 101)
}

func (c *Call) response(method string, least int) sipmsg.Response {
	c.t.Helper()
	cseq := c.cseq
	if method == "INVITE" || method == "CANCEL" {
		cseq = c.invite
	}
	res := c.await("response to "+method, func(m *Message) bool {
		res, ok := m.Message.(sipmsg.Response)
		return ok && res.Code() >= least && m.Value("CSeq") == fmt.Sprintf("%d %s", cseq, method)
	}).Message.(sipmsg.Response)
	if c.ToTag == "" && method == "INVITE" {
		c.ToTag = Tag(res)
	}
	return res
}

// Expect waits for a request, and answers it with code unless that is 0.
func (c *Call) Expect(method string, code int) sipmsg.Request {
	c.t.Helper()
	m := c.await(method, func(m *Message) bool { return m.Kind == method })
	if code != 0 {
		m.Reply(sipmsg.Reply{Code: code, Reason: "As Told"})
	}
	return m.Request()
}

// await repeats an INVITE until anything comes, since a burst of calls can overflow the server's socket.
func (c *Call) await(what string, wanted func(*Message) bool) *Message {
	c.t.Helper()
	for deadline := time.Now().Add(Patience); c.unanswered != "" && time.Now().Before(deadline); {
		if c.phone.collect(time.After(2 * time.Second)) {
			c.unanswered = ""
		} else {
			c.phone.SendBytes(c.server, []byte(c.unanswered))
		}
	}
	return c.phone.take(what, wanted)
}
