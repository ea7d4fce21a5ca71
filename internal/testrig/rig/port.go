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
// the range that the system hands to clients, so that none takes it before its server starts.
func FreeAddr(t testing.TB) string {
	t.Helper()
	for range 100 {
		addr := "127.0.0.1:" + strconv.Itoa(20000+rand.IntN(12000))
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

// Port returns the port of an address.
func Port(t testing.TB, addr string) string {
	t.Helper()
	_, port, err := net.SplitHostPort(addr)
	require.NoError(t, err)
	return port
}
