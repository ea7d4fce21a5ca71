// Package testphone is a caller for tests that does only what it is told, one message at a time,
// from sockets of its own on loopback. It retransmits nothing but its INVITE, and hides nothing.
package testphone

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"net"
	"net/netip"
	"net/textproto"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

// patience is long so that a busy machine fails no test.
const patience = 45 * time.Second

// A Phone makes one call.
type Phone struct {
	// Audio and Text are its RTP sockets.
	Audio, Text *Socket

	// From and Target may be changed before Invite.
	From, Target string

	// ToTag is the far end's tag, from its first response that had one.
	ToTag string

	t            testing.TB
	conn         net.Conn
	stream       *bufio.Reader
	network      string
	callID, to   string
	cseq, invite int
	branch       string // of the last INVITE
	unanswered   string // the INVITE, until any response has come
	backlog      []sipmsg.Message
}

// Dial connects to a server by "udp" or "tcp".
func Dial(t testing.TB, network, server string) *Phone {
	t.Helper()
	conn, err := net.Dial(network, server)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	local := netip.MustParseAddrPort(conn.LocalAddr().String()).Addr()
	return &Phone{
		Audio: Listen(t, local), Text: Listen(t, local),
		From: "sip:+12025550100@example.net", Target: "sip:+12025550101@" + server,
		t: t, conn: conn, stream: bufio.NewReader(conn), network: network, callID: rand.Text(),
	}
}

// Close drops the phone's SIP connection before the test ends.
func (p *Phone) Close() { _ = p.conn.Close() }

// SDP returns a description of the media sections, at the phone's address. In them, AUDIO and TEXT
// stand for its ports and "|" ends a line.
func (p *Phone) SDP(sections ...string) string {
	addr := "IN IP4 " + p.Audio.Addr.Addr().String()
	if p.Audio.Addr.Addr().Is6() {
		addr = "IN IP6 " + p.Audio.Addr.Addr().String()
	}
	return strings.NewReplacer("|", "\r\n", "AUDIO", fmt.Sprint(p.Audio.Addr.Port()), "TEXT", fmt.Sprint(p.Text.Addr.Port())).
		Replace("v=0|o=- 1 1 " + addr + "|s=-|c=" + addr + "|t=0 0|" + strings.Join(sections, "|") + "|")
}

// Sections for [Phone.SDP].
const (
	PCMU = "m=audio AUDIO RTP/AVP 0 96|a=rtpmap:96 telephone-event/8000"
	T140 = "m=text TEXT RTP/AVP 99|a=rtpmap:99 t140/1000|a=fmtp:99 cps=200"
)

// Send sends a request with the next CSeq. A body is SDP unless a header line gives its type.
// ACK and CANCEL take the CSeq of the last INVITE, and CANCEL its branch.
func (p *Phone) Send(method, body string, lines ...string) {
	p.t.Helper()
	p.send(method, "z9hG4bK"+rand.Text(), body, lines)
}

// AckInBranch sends the ACK with the INVITE's branch, as a refusal needs it.
func (p *Phone) AckInBranch() {
	p.t.Helper()
	p.send("ACK", p.branch, "", nil)
}

func (p *Phone) send(method, branch, body string, lines []string) {
	p.t.Helper()
	if p.to == "" {
		p.to = "<" + p.Target + ">"
	}
	cseq, to := p.invite, p.to
	switch method {
	case "ACK":
	case "CANCEL":
		branch = p.branch
	default:
		p.cseq++
		cseq = p.cseq
	}
	if method == "INVITE" {
		p.invite, p.branch = cseq, branch
	}
	if p.ToTag != "" && method != "CANCEL" {
		to += ";tag=" + p.ToTag
	}
	if body != "" && !strings.Contains(strings.Join(lines, ""), "Content-Type") {
		lines = append(lines, "Content-Type: application/sdp")
	}
	message := strings.Join(append([]string{
		method + " " + p.Target + " SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/%s %s;branch=%s", strings.ToUpper(p.network), p.conn.LocalAddr(), branch),
		"Max-Forwards: 70", "From: <" + p.From + ">;tag=caller", "To: " + to, "Call-ID: " + p.callID,
		fmt.Sprintf("CSeq: %d %s", cseq, method), "Contact: <sip:phone@" + p.conn.LocalAddr().String() + ">",
		"Content-Length: " + strconv.Itoa(len(body)),
	}, lines...), "\r\n") + "\r\n\r\n" + body
	if method == "INVITE" && p.network == "udp" {
		p.unanswered = message
	}
	p.write(message)
}

func (p *Phone) write(message string) {
	p.t.Helper()
	_, err := io.WriteString(p.conn, message)
	require.NoError(p.t, err)
}

// Do sends a request and returns the code of its final response.
func (p *Phone) Do(method, body string, lines ...string) int {
	p.t.Helper()
	p.Send(method, body, lines...)
	return p.Final(method).Code()
}

// Prack acknowledges a 183, and returns the response.
func (p *Phone) Prack(progress sipmsg.Response, body string) sipmsg.Response {
	p.t.Helper()
	p.Send("PRACK", body, fmt.Sprintf("RAck: %s %d INVITE", Value(progress, "RSeq"), p.invite))
	return p.Final("PRACK")
}

// Progress waits for the next response to the INVITE, a 100 aside, which must be a 183.
func (p *Phone) Progress() sipmsg.Response {
	p.t.Helper()
	res := p.response("INVITE", 101)
	require.Equal(p.t, 183, res.Code())
	return res
}

// Final waits for a final response to the last request of that method.
func (p *Phone) Final(method string) sipmsg.Response {
	p.t.Helper()
	return p.response(method, 200)
}

// Next waits for any response to the INVITE but 100.
func (p *Phone) Next() sipmsg.Response {
	p.t.Helper()
	return p.response("INVITE", 101)
}

func (p *Phone) response(method string, least int) sipmsg.Response {
	p.t.Helper()
	cseq := p.cseq
	if method == "INVITE" || method == "CANCEL" {
		cseq = p.invite
	}
	res := p.await(func(m sipmsg.Message) bool {
		res, ok := m.(sipmsg.Response)
		return ok && res.Code() >= least && Value(m, "CSeq") == fmt.Sprintf("%d %s", cseq, method)
	}).(sipmsg.Response)
	if p.ToTag == "" && method == "INVITE" {
		p.ToTag = Tag(res)
	}
	return res
}

// Expect waits for a request, and answers it with code unless that is 0.
func (p *Phone) Expect(method string, code int) sipmsg.Request {
	p.t.Helper()
	req := p.await(func(m sipmsg.Message) bool {
		req, ok := m.(sipmsg.Request)
		return ok && req.Method() == method
	}).(sipmsg.Request)
	if code != 0 {
		reply, err := sipmsg.Reply{Code: code, Reason: "As Told"}.AppendTo(nil, req)
		require.NoError(p.t, err)
		p.write(string(reply))
	}
	return req
}

// await keeps for later what it is not waiting for.
func (p *Phone) await(wanted func(sipmsg.Message) bool) sipmsg.Message {
	p.t.Helper()
	for i := 0; ; i++ {
		if i == len(p.backlog) {
			p.backlog = append(p.backlog, p.read())
		}
		if m := p.backlog[i]; wanted(m) {
			p.backlog = append(p.backlog[:i], p.backlog[i+1:]...)
			return m
		}
	}
}

func (p *Phone) read() sipmsg.Message {
	p.t.Helper()
	// A burst of calls can overflow the server's socket.
	for deadline := time.Now().Add(patience); p.unanswered != "" && time.Now().Before(deadline); {
		require.NoError(p.t, p.conn.SetReadDeadline(time.Now().Add(2*time.Second)))
		if _, err := p.stream.Peek(1); err == nil {
			p.unanswered = ""
		} else {
			p.write(p.unanswered)
		}
	}
	require.NoError(p.t, p.conn.SetReadDeadline(time.Now().Add(patience)))
	var data []byte
	for !bytes.HasSuffix(data, []byte("\r\n\r\n")) {
		line, err := p.stream.ReadBytes('\n')
		require.NoError(p.t, err, "waiting for a SIP message")
		data = append(data, line...)
	}
	_, head, _ := bytes.Cut(data, []byte("\n"))
	headers, err := textproto.NewReader(bufio.NewReader(bytes.NewReader(head))).ReadMIMEHeader()
	require.NoError(p.t, err)
	length, err := strconv.Atoi(headers.Get("Content-Length"))
	require.NoError(p.t, err)
	body := make([]byte, length)
	_, err = io.ReadFull(p.stream, body)
	require.NoError(p.t, err)
	m, err := sipmsg.Parse(append(data, body...))
	require.NoError(p.t, err)
	return m
}

// Value returns a header's lines, with commas between them.
func Value(m sipmsg.Message, name string) string { return strings.Join(m.Values(name), ", ") }

// Tag returns the tag of a message's To header.
func Tag(m sipmsg.Message) string {
	to, _ := sipmsg.To(m)
	tag, _ := to.Params.Get("tag")
	return tag
}
