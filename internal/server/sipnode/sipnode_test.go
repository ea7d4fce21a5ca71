package sipnode_test

import (
	"context"
	"net"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/sipnode"
)

func TestLoopbackNodeOpensNoSocketOnAnotherInterface(t *testing.T) {
	node, err := sipnode.Listen("127.0.0.1:0")
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	var group errgroup.Group
	node.Start(ctx, &group)

	peer, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	target := sip.Uri{Scheme: "sip", Host: "127.0.0.1", Port: peer.LocalAddr().(*net.UDPAddr).Port}
	require.NoError(t, node.Client.WriteRequest(sip.NewRequest(sip.OPTIONS, target)))
	conn, err := node.UA.TransportLayer().GetConnection("udp", peer.LocalAddr().String())
	require.NoError(t, err)
	assert.Equal(t, "127.0.0.1", conn.LocalAddr().(*net.UDPAddr).IP.String())

	stop()
	assert.NoError(t, group.Wait())
	assert.NoError(t, peer.Close())
}
