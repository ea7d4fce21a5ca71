package datagram

import (
	"errors"
	"net"
	"net/netip"
	"syscall"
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

// Loopback never fills a UDP socket's send buffer. A local socket whose peer does not read fills
// at once, so one stands in for it.
func TestFullSendBufferHoldsNothingUp(t *testing.T) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	s := New(conn)
	s.batches, err = dedicate(conn)
	require.NoError(t, err)
	defer func() { require.NoError(t, s.Close()) }()

	pair, err := syscall.Socketpair(syscall.AF_UNIX, syscall.SOCK_SEQPACKET|syscall.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	defer func() { require.NoError(t, errors.Join(syscall.Close(pair[0]), syscall.Close(pair[1]))) }()
	require.NoError(t, syscall.SetsockoptInt(pair[0], syscall.SOL_SOCKET, syscall.SO_SNDBUF, 8<<10))
	require.NoError(t, s.batches.(*dedicated).rawSocket.Control(func(fd uintptr) { err = syscall.Dup3(pair[0], int(fd), syscall.O_CLOEXEC) }))
	require.NoError(t, err)

	const sent = 100
	datagram := make([]byte, 2000)
	for range sent {
		s.Send(datagram, netip.MustParseAddrPort("127.0.0.1:9"))
	}
	s.Flush()
	arrived := 0
	for ; ; arrived++ {
		if _, _, err := syscall.Recvfrom(pair[1], datagram, syscall.MSG_DONTWAIT); err != nil {
			break
		}
	}
	require.Positive(t, arrived)
	require.Less(t, arrived, sent)
}
