package redisfault

import (
	"cmp"
	"context"
	"io"
	"net"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/internal/testrig/rig"
)

// A lossyConn breaks, when it is told to, once the server has answered with a number.
type lossyConn struct {
	*net.TCPConn
	lose *atomic.Bool
}

func (c lossyConn) Read(b []byte) (int, error) {
	n, err := c.TCPConn.Read(b)
	if n > 0 && b[0] == ':' && c.lose.CompareAndSwap(true, false) {
		return 0, cmp.Or(c.CloseRead(), io.EOF)
	}
	return n, err
}

func TestScriptThatIsSentAgainCountsOnce(t *testing.T) {
	var lose atomic.Bool
	client := redis.NewClient(&redis.Options{Addr: rig.Redis(t).Addr, Dialer: func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, addr)
		if err != nil {
			return nil, err
		}
		return lossyConn{conn.(*net.TCPConn), &lose}, nil
	}})
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	store, err := redisstore.New(client, redisstore.Config{})
	require.NoError(t, err)
	ctx, key := t.Context(), captcha.Key{1}
	record, err := store.Lookup(ctx, key, key)
	require.NoError(t, err)

	for i, wantFirst := range []bool{true, false} {
		lose.Store(true)
		first, err := store.Spend(ctx, key, record.Epoch, time.Minute)
		require.NoError(t, err)
		require.False(t, lose.Load(), "a reply was lost")
		assert.Equal(t, wantFirst, first)

		lose.Store(true)
		failures, err := store.Fail(ctx, key, time.Minute)
		require.NoError(t, err)
		require.False(t, lose.Load(), "a reply was lost")
		assert.Equal(t, i+1, failures)
	}
}
