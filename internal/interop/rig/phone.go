package rig

import (
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// Ask sends one request over UDP from a socket of its own, and returns the final response. It
// acknowledges nothing.
func Ask(t testing.TB, server, method string, options ...siptest.Option) *sipmsg.RawResponse {
	t.Helper()
	conn, err := net.Dial("udp", server)
	require.NoError(t, err)
	defer func() { require.NoError(t, conn.Close()) }()
	require.NoError(t, conn.SetDeadline(time.Now().Add(Patience)))

	req := siptest.Request(method, append(options, siptest.Source(conn.LocalAddr().String()))...)
	_, err = conn.Write(req.AppendTo(nil))
	require.NoError(t, err)
	for buf := make([]byte, 1<<16); ; {
		n, err := conn.Read(buf)
		require.NoError(t, err)
		res, err := sipmsg.ParseResponse(buf[:n])
		require.NoError(t, err)
		if res.Code() >= 200 {
			return res
		}
	}
}
