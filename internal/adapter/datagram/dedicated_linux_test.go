package datagram

import (
	"net"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBacklogIsReadWithoutThePoller(t *testing.T) {
	const backlog = 4 * batchSize
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	s := New(conn)
	for range backlog {
		_, err := conn.WriteTo([]byte("x"), conn.LocalAddr())
		require.NoError(t, err)
	}
	s.batches, err = dedicate(conn)
	require.NoError(t, err)
	d, read := s.batches.(*dedicated), 0
	defer func() { require.NoError(t, d.socket.Close()) }()

	err = s.Serve(func(*Reader, []byte, netip.AddrPort) {
		read++
		_ = d.set.Close() // so that the next wait through the poller ends the reading
	}, func() {})
	require.ErrorIs(t, err, net.ErrClosed)
	require.Equal(t, backlog, read)
}
