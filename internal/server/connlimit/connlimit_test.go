package connlimit_test

import (
	"errors"
	"net"
	"net/netip"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/connlimit"
)

type peer struct {
	net.Conn
	source string
	closed bool
}

func (p *peer) RemoteAddr() net.Addr {
	return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(p.source + ":1024"))
}
func (p *peer) Read([]byte) (int, error) { return 1, nil }
func (p *peer) Close() error             { p.closed = true; return nil }

// queue accepts its errors, then its peer.
type queue struct {
	net.Listener
	errs []error
	next *peer
}

func (q *queue) Accept() (net.Conn, error) {
	if len(q.errs) == 0 {
		return q.next, nil
	}
	err := q.errs[0]
	q.errs = q.errs[1:]
	return nil, err
}

func TestGreediestSourceLosesItsQuietestConnection(t *testing.T) {
	inner := new(queue)
	listener := connlimit.Listener(inner, 3)
	connect := func(source string) (*peer, net.Conn) {
		inner.next = &peer{source: source}
		conn, err := listener.Accept()
		require.NoError(t, err)
		return inner.next, conn
	}
	modest, _ := connect("192.0.2.1")
	talking, talk := connect("192.0.2.2")
	quiet, _ := connect("192.0.2.2")
	_, err := talk.Read(make([]byte, 1))
	require.NoError(t, err)

	newcomer, conn := connect("192.0.2.3")
	assert.Equal(t, []bool{false, false, true, false}, []bool{modest.closed, talking.closed, quiet.closed, newcomer.closed})

	require.NoError(t, errors.Join(conn.Close(), conn.Close()))
	connect("192.0.2.4")
	assert.False(t, modest.closed, "a closed connection frees its place")
	connect("192.0.2.5")
	assert.True(t, modest.closed, "and only one")
}

func TestAcceptFailsOnlyWhenClosed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		inner := &queue{errs: []error{errors.New("too many open files")}, next: &peer{source: "192.0.2.1"}}
		listener := connlimit.Listener(inner, 1)
		_, err := listener.Accept()
		require.NoError(t, err)
		inner.errs = []error{net.ErrClosed}
		_, err = listener.Accept()
		assert.ErrorIs(t, err, net.ErrClosed)
	})
}
