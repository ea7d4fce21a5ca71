// Package testphone is a SIP endpoint that does only what a test tells it to. It has no stack, so
// it retransmits nothing and acknowledges nothing, and shows each message as it was on the wire.
package testphone

import (
	"bufio"
	"crypto/tls"
	"io"
	"net"
	"net/textproto"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

// Patience is how long a test waits for something that must happen.
const Patience = 45 * time.Second

// A Phone listens on one loopback port until the test ends.
type Phone struct {
	Addr string

	t       testing.TB
	packets net.PacketConn
	inbox   chan *Message
	unread  []*Message

	mu    sync.Mutex
	conns []io.Closer
	conn  net.Conn // the one from Connect
	via   sipmsg.Transport
}

// New returns a phone on a free port, for both UDP and TCP.
func New(t testing.TB) *Phone {
	t.Helper()
	return At(t, "127.0.0.1:0")
}

// At is [New] at a loopback address of your choice. Port 0 takes a free one.
func At(t testing.TB, addr string) *Phone {
	t.Helper()
	for try := 0; ; try++ {
		p := UDPOnly(t, addr)
		listener, err := net.Listen("tcp", p.Addr)
		if err == nil {
			p.keep(listener)
			go p.accept(listener, sipmsg.TCP)
			return p
		}
		p.Close()
		require.Less(t, try, 20, "%v", err)
	}
}

// UDPOnly is [At] for a phone that takes no connections.
func UDPOnly(t testing.TB, addr string) *Phone {
	t.Helper()
	packets, err := net.ListenPacket("udp", addr)
	require.NoError(t, err)
	p := &Phone{Addr: packets.LocalAddr().String(), t: t, packets: packets, inbox: make(chan *Message, 1024), via: sipmsg.UDP}
	p.keep(packets)
	t.Cleanup(p.Close)
	go p.readPackets()
	return p
}

// Close closes the phone's sockets and connections before the test ends.
func (p *Phone) Close() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, conn := range p.conns {
		_ = conn.Close() // some are closed already
	}
}

// ListenTLS opens a further port, and returns its address.
func (p *Phone) ListenTLS(config *tls.Config) string {
	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	require.NoError(p.t, err)
	p.keep(listener)
	go p.accept(listener, sipmsg.TLS)
	return listener.Addr().String()
}

// Connect makes the phone send its requests on a connection to addr: over TLS if config is not nil.
func (p *Phone) Connect(addr string, config *tls.Config) net.Conn {
	conn, err := net.Dial("tcp", addr)
	require.NoError(p.t, err)
	if p.via = sipmsg.TCP; config != nil {
		conn, p.via = tls.Client(conn, config), sipmsg.TLS
	}
	p.conn = conn
	p.keep(conn)
	go p.readStream(conn, p.via)
	return conn
}

// Send sends a request: on the phone's connection if it has one, else by UDP to addr.
func (p *Phone) Send(addr string, req *sipmsg.RawRequest) {
	p.t.Helper()
	p.SendBytes(addr, req.AppendTo(nil))
}

// SendBytes is Send for what may be no proper request.
func (p *Phone) SendBytes(addr string, wire []byte) {
	p.t.Helper()
	if p.conn != nil {
		_, err := p.conn.Write(wire)
		require.NoError(p.t, err)
		return
	}
	to, err := net.ResolveUDPAddr("udp", addr)
	require.NoError(p.t, err)
	_, err = p.packets.WriteTo(wire, to)
	require.NoError(p.t, err)
}

// Expect returns the first message not yet taken that has this kind: a method such as "BYE", or a
// code and a method such as "200 BYE".
func (p *Phone) Expect(kind string) *Message {
	p.t.Helper()
	return p.take(kind, func(m *Message) bool { return m.Kind == kind })
}

// Final returns the first final response not yet taken.
func (p *Phone) Final() *Message {
	p.t.Helper()
	return p.take("final response", func(m *Message) bool {
		res, ok := m.Message.(sipmsg.Response)
		return ok && res.Code() >= 200
	})
}

// take keeps for later what it is not waiting for.
func (p *Phone) take(what string, wanted func(*Message) bool) *Message {
	p.t.Helper()
	timeout := time.After(Patience)
	for i := 0; ; i++ {
		if i == len(p.unread) && !p.collect(timeout) {
			require.FailNow(p.t, "no "+what+" came", "there is only %q", p.Unread())
		}
		if m := p.unread[i]; wanted(m) {
			p.unread = append(p.unread[:i], p.unread[i+1:]...)
			return m
		}
	}
}

// collect waits for one more message, and reports whether it came in time.
func (p *Phone) collect(timeout <-chan time.Time) bool {
	select {
	case m := <-p.inbox:
		p.unread = append(p.unread, m)
		return true
	case <-timeout:
		return false
	}
}

// Unread returns the kinds of the messages that have come and were not taken.
func (p *Phone) Unread() []string {
	for len(p.inbox) > 0 {
		p.unread = append(p.unread, <-p.inbox)
	}
	var kinds []string
	for _, m := range p.unread {
		kinds = append(kinds, m.Kind)
	}
	return kinds
}

func (p *Phone) keep(conn io.Closer) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.conns = append(p.conns, conn)
}

func (p *Phone) readPackets() {
	for buf := make([]byte, 1<<16); ; {
		n, from, err := p.packets.ReadFrom(buf)
		if err != nil {
			return
		}
		p.receive(string(buf[:n]), sipmsg.UDP, from, func(wire []byte) (int, error) { return p.packets.WriteTo(wire, from) })
	}
}

func (p *Phone) accept(listener net.Listener, transport sipmsg.Transport) {
	for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
		p.keep(conn)
		go p.readStream(conn, transport)
	}
}

func (p *Phone) readStream(conn net.Conn, transport sipmsg.Transport) {
	stream, head, length := bufio.NewReader(conn), "", 0
	for line, err := stream.ReadString('\n'); err == nil; line, err = stream.ReadString('\n') {
		if value, ok := strings.CutPrefix(line, "Content-Length:"); ok {
			length, _ = strconv.Atoi(textproto.TrimString(value))
		}
		if head += line; line == "\r\n" {
			body := make([]byte, length)
			if _, err := io.ReadFull(stream, body); err != nil {
				return
			}
			p.receive(head+string(body), transport, conn.RemoteAddr(), conn.Write)
			head, length = "", 0
		}
	}
}
