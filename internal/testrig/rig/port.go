package rig

import (
	"errors"
	"math/rand/v2"
	"net"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

// FreeAddr returns a loopback address whose port is free for both UDP and TCP. The port lies below
// the ranges of clients and of RTP, so that neither takes it before its server starts.
//
// It is the first of four, since SIPp and baresip take the next ones too. The last is held until the
// test ends, which keeps the tests of other packages away while a server is being built or restarted.
func FreeAddr(t testing.TB) string {
	t.Helper()
	for range 100 {
		port := 8500 + rand.IntN(16384-8500)&^3
		if port == 10080 { // which browsers refuse
			continue
		}
		claim, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(port+3))
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = claim.Close() }) // it has taken no connection
		addr := "127.0.0.1:" + strconv.Itoa(port)
		stream, err := net.Listen("tcp", addr)
		if err != nil {
			continue
		}
		packets, err := net.ListenPacket("udp", addr)
		if err != nil {
			require.NoError(t, stream.Close())
			continue
		}
		require.NoError(t, errors.Join(stream.Close(), packets.Close()))
		return addr
	}
	t.Fatal("found no free port")
	return ""
}

// MediaPorts returns a range for RTP, from an even port to an odd one, that no other test has until
// this one ends. Its claim is a TCP listener on the first.
func MediaPorts(t testing.TB) (first, last int) {
	t.Helper()
	const size = 20
	for first = 7000; first+size <= 8500; first += size {
		if claim, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(first)); err == nil {
			t.Cleanup(func() { _ = claim.Close() }) // it has taken no connection
			return first, first + size - 1
		}
	}
	t.Fatal("found no free range of ports")
	return 0, 0
}

// Port returns the port of an address.
func Port(t testing.TB, addr string) string {
	t.Helper()
	_, port, err := net.SplitHostPort(addr)
	require.NoError(t, err)
	return port
}
