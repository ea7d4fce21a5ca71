package testphone

import (
	"context"
	"testing"

	"github.com/emiago/sipgo"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/sipnode"
)

// Serve runs a sipgo node on loopback until the test ends. setUp gives it handlers.
func Serve(t testing.TB, setUp func(*sipnode.Node), options ...sipgo.UserAgentOption) *sipnode.Node {
	t.Helper()
	node, err := sipnode.Listen("127.0.0.1:0", options...)
	require.NoError(t, err)
	ctx, stop := context.WithCancel(context.Background())
	var group errgroup.Group
	t.Cleanup(func() {
		stop()
		require.NoError(t, group.Wait())
	})
	setUp(node)
	node.Start(ctx, &group)
	return node
}
