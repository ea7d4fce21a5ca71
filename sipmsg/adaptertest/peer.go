package adaptertest

import (
	"crypto/rand"
	"net"
	"net/netip"
	"strings"
	"sync"
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A peer is the other side of a live check: a UDP socket with no stack, and no TCP.
type peer struct {
	t       *testing.T
	socket  *net.UDPConn
	packets chan packet

	mu      sync.Mutex
	answers map[string][]byte // the latest response to each request, by requestKey
}

type packet struct {
	wire []byte
	from netip.AddrPort
}

func newPeer(t *testing.T) *peer {
	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	p := &peer{t: t, socket: socket, packets: make(chan packet, 64), answers: map[string][]byte{}}
	var listening sync.WaitGroup
	listening.Go(p.listen)
	t.Cleanup(func() {
		must(t, socket.Close())
		listening.Wait()
	})
	return p
}

// listen passes on each packet once, and answers a retransmitted request again.
func (p *peer) listen() {
	seen := map[string]bool{}
	for buf := make([]byte, 1<<16); len(seen) < cap(p.packets); {
		n, from, err := p.socket.ReadFromUDPAddrPort(buf)
		if err != nil {
			return
		}
		if wire := string(buf[:n]); !seen[wire] {
			seen[wire] = true
			p.packets <- packet{[]byte(wire), from}
		} else if req, err := sipmsg.ParseRequest([]byte(wire), sipmsg.Origin{}); err == nil {
			p.mu.Lock()
			if answer := p.answers[requestKey(req)]; answer != nil {
				_, _ = p.socket.WriteToUDPAddrPort(answer, from) // the check may be over
			}
			p.mu.Unlock()
		}
	}
}

func requestKey(req sipmsg.Request) string { return req.Method() + " " + branch(req) }

func (p *peer) uri() string { return "sip:bob@" + p.socket.LocalAddr().String() }

// request returns a request from this peer, with a branch of its own.
func (p *peer) request(method string, options ...siptest.Option) *sipmsg.RawRequest {
	addr := p.socket.LocalAddr().String()
	return siptest.Request(method, append(options, siptest.Source(addr), siptest.Header("Via", "SIP/2.0/UDP "+addr+";branch=z9hG4bK"+rand.Text()))...)
}

// like returns the options that copy the named headers of m.
func like(m sipmsg.Message, names ...string) (options []siptest.Option) {
	for _, name := range names {
		options = append(options, siptest.Header(name, value(m, name)))
	}
	return options
}

func value(m sipmsg.Message, name string) string { return strings.Join(m.Values(name), ", ") }

func (p *peer) send(to netip.AddrPort, wire []byte) {
	_, err := p.socket.WriteToUDPAddrPort(wire, to)
	must(p.t, err)
}

func (p *peer) sendTo(node Node, req *sipmsg.RawRequest) {
	to, err := netip.ParseAddrPort(node.UDP)
	must(p.t, err)
	p.send(to, req.AppendTo(nil))
}

func (p *peer) answer(req sipmsg.Request, code int, headers ...sipmsg.Header) {
	wire, err := sipmsg.Reply{Code: code, Reason: "Test", Headers: headers}.AppendTo(nil, req)
	must(p.t, err)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answers[requestKey(req)] = wire
	p.send(req.Origin().Addr, wire)
}

func (p *peer) read(what string) ([]byte, netip.AddrPort) {
	p.t.Helper()
	next := await(p.t, what, p.packets)
	return next.wire, next.from
}

// final returns the next final response.
func (p *peer) final() *sipmsg.RawResponse {
	p.t.Helper()
	for {
		wire, _ := p.read("a final response")
		res, err := sipmsg.ParseResponse(wire)
		if must(p.t, err); res.Code() >= 200 {
			return res
		}
	}
}

func (p *peer) ask(node Node, req *sipmsg.RawRequest) *sipmsg.RawResponse {
	p.t.Helper()
	p.sendTo(node, req)
	return p.final()
}

// expect returns the next request with that method.
func (p *peer) expect(method string) *sipmsg.RawRequest {
	p.t.Helper()
	for {
		wire, from := p.read(method)
		req, err := sipmsg.ParseRequest(wire, sipmsg.Origin{Addr: from, Transport: sipmsg.UDP})
		if must(p.t, err); req.Method() == method {
			return req
		}
	}
}
