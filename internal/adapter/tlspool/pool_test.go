package tlspool

import (
	"bufio"
	"crypto/tls"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	head = "MESSAGE sip:bob@example.com SIP/2.0\r\n"
	bare = head + "\r\n"
)

func TestMessagesAreFramedByTheirLength(t *testing.T) {
	for _, want := range []string{bare, head + "l : 4\r\n\r\n\r\n\r\n", head + "X: " + strings.Repeat("x", 9000) + "\r\nCONTENT-LENGTH:1\r\n\r\na"} {
		r := bufio.NewReader(strings.NewReader(want + bare))
		for _, want := range []string{want, bare} {
			wire, err := readMessage(r)
			require.NoError(t, err)
			assert.Equal(t, want, string(wire))
		}
	}
	for rest, want := range map[string]error{
		"l: 1\r\nContent-Length: 2\r\n\r\nab":  sipmsg.ErrMalformed,
		"l: -1\r\n\r\n":                        sipmsg.ErrMalformed,
		"l: 999999\r\n\r\n":                    sipmsg.ErrTooLarge,
		strings.Repeat("x", 2*maxMessageBytes): sipmsg.ErrTooLarge,
		strings.Repeat("X: y\r\n", 50_000):     sipmsg.ErrTooLarge,
		"l: 3\r\n\r\nab":                       io.EOF,
	} {
		_, err := readMessage(bufio.NewReader(strings.NewReader(head + rest)))
		assert.ErrorIs(t, err, want, "%.30q", rest)
	}
}

func start(t *testing.T, config *tls.Config) (*Pool, <-chan Peer) {
	peers := make(chan Peer, 8)
	p := New(config, t.Context().Done(), func(_ []byte, from Peer) { peers <- from }, func(error) {})
	t.Cleanup(func() { <-p.Done() })
	return p, peers
}

func TestAConnectionCarriesRequestsOnlyForWhomItProves(t *testing.T) {
	ca, addr := siptest.NewCA(), rig.FreeAddr(t)
	server, peers := start(t, &tls.Config{Certificates: []tls.Certificate{ca.TLS("example.com")}})
	require.NoError(t, server.Listen(addr))
	client, _ := start(t, &tls.Config{RootCAs: ca.Pool()})

	require.NoError(t, client.Request(addr, "example.com", []byte(bare)))
	require.NoError(t, client.Request(addr, "127.0.0.1", []byte(bare)), "as to the Contact of a call")
	first := <-peers
	assert.Equal(t, first, <-peers)
	var mismatch *tls.CertificateVerificationError
	assert.ErrorAs(t, client.Request(addr, "example.org", []byte(bare)), &mismatch)
	assert.NoError(t, server.Respond(first.Remote, []byte(bare)))
	assert.ErrorIs(t, server.Respond(addr, []byte(bare)), net.ErrClosed)
}

func TestAPingGetsAPong(t *testing.T) {
	ca, addr := siptest.NewCA(), rig.FreeAddr(t)
	server, _ := start(t, &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}})
	require.NoError(t, server.Listen(addr))
	conn, err := tls.Dial("tcp", addr, &tls.Config{RootCAs: ca.Pool()})
	require.NoError(t, err)
	_, err = conn.Write([]byte("\r\n\r\n"))
	require.NoError(t, err)
	pong, err := bufio.NewReader(conn).ReadString('\n')
	require.NoError(t, err)
	assert.Equal(t, "\r\n", pong)
	assert.NoError(t, conn.Close())
}
