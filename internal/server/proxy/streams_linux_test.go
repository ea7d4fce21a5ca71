package proxy_test

import (
	"bufio"
	"errors"
	"net"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
)

// A PBX may connect from the port on which it listens, so that two connections have the same far end.
func TestProxyEndsWithTwoConnectionsToOnePort(t *testing.T) {
	listener, err := net.Listen("tcp", rig.FreeAddr(t))
	require.NoError(t, err)
	p := newPath(t, setUp{})
	p.Next = []sipmsg.URI{uri(t, "sip:"+listener.Addr().String()+";transport=tcp")}
	p.restart()
	p.send("MESSAGE")
	ours, err := listener.Accept()
	require.NoError(t, errors.Join(err, listener.Close()))
	defer func() { assert.NoError(t, ours.Close()) }()

	dialer := net.Dialer{LocalAddr: listener.Addr(), Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			assert.NoError(t, syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
		})
	}}
	theirs, err := dialer.Dial("tcp", p.addr)
	require.NoError(t, err)
	defer func() { assert.NoError(t, theirs.Close()) }()
	_, err = theirs.Write([]byte("\r\n\r\n"))
	require.NoError(t, err)
	_, err = bufio.NewReader(theirs).ReadString('\n') // the keep-alive's answer
	require.NoError(t, err)

	ended := make(chan struct{})
	go func() {
		p.kill()
		close(ended)
	}()
	select {
	case <-ended:
	case <-time.After(testphone.Patience):
		t.Error("Serve has not returned")
	}
}
