package redisstore_test

import (
	"crypto/rand"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/captcha/storetest"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// newStore returns a store with a prefix of its own on the shared server.
func newStore(t *testing.T) (store *redisstore.Store, client *redis.Client, prefix string) {
	options, err := redis.ParseURL(testenv.Setting(t, "SIPGUARD_TEST_REDIS"))
	require.NoError(t, err)
	client, prefix = redis.NewClient(options), "test:"+rand.Text()+":"
	t.Cleanup(func() { require.NoError(t, client.Close()) })
	store, err = redisstore.New(client, redisstore.Config{Prefix: prefix})
	require.NoError(t, err)
	return store, client, prefix
}

func TestStoreConforms(t *testing.T) {
	storetest.Run(t, func(t *testing.T) captcha.Store {
		store, _, _ := newStore(t)
		return store
	})
}

// Nodes of two releases share one server, so the names and values are a stored format.
func TestKeysHaveTheFirstReleasesFormAndAllExpire(t *testing.T) {
	store, client, prefix := newStore(t)
	ctx, key := t.Context(), captcha.Key{0xab, 0xcd, 15: 1}
	record, err := store.Lookup(ctx, key, key)
	require.NoError(t, err)
	assert.Empty(t, client.Keys(ctx, prefix+"*").Val(), "a lookup stores nothing")

	_, spendErr := store.Spend(ctx, key, record.Epoch, time.Minute)
	_, failErr := store.Fail(ctx, key, time.Minute)
	require.NoError(t, errors.Join(spendErr, failErr, store.Remember(ctx, key, time.Minute)))
	receipts := client.Keys(ctx, prefix+"*:receipt:*").Val()
	assert.Len(t, client.Keys(ctx, prefix+"*").Val(), 3+len(receipts))
	for _, name := range receipts {
		assert.InDelta(t, 45, client.TTL(ctx, name).Val().Seconds(), 15)
	}
	for _, kind := range []string{"token", "pair", "suspect"} {
		name := prefix + "{abcd}:" + kind + ":abcd0000000000000000000000000001"
		assert.Equal(t, "1", client.Get(ctx, name).Val())
		assert.InDelta(t, 45, client.TTL(ctx, name).Val().Seconds(), 15)
	}
}

func TestCloseLeavesTheUsersClientOpen(t *testing.T) {
	store, _, _ := newStore(t)
	require.NoError(t, store.Close())
	assert.NoError(t, store.Ping(t.Context()))
}

func TestSilentServerHoldsACallOnlyForTheTimeout(t *testing.T) {
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer func() { require.NoError(t, silent.Close()) }()
	store, err := redisstore.Open("redis://"+silent.Addr().String()+"?read_timeout=1h", redisstore.Config{})
	require.NoError(t, err)
	defer func() { require.NoError(t, store.Close()) }()
	challenger, err := captcha.New("https://example.com", puzzle.Default(), captcha.Config{Store: store, StoreTimeout: 50 * time.Millisecond})
	require.NoError(t, err)

	verdict, err := challenger.Filter(t.Context(), siptest.Invite())
	require.NoError(t, err)
	assert.Equal(t, 503, verdict.Reply.Code)
}

func TestOpenRefusesWithoutShowingThePassword(t *testing.T) {
	for _, url := range []string{"", "localhost:6379", "http://:secret@localhost", "redis://:secret@local host", "redis://:secret@localhost/x", "redis://:secret@localhost?colour=red"} {
		_, err := redisstore.Open(url, redisstore.Config{})
		require.ErrorContains(t, err, "redisstore: URL", url)
		assert.NotContains(t, err.Error(), "secret")
	}
	_, err := redisstore.Open("redis://localhost", redisstore.Config{Prefix: "{a}"})
	assert.ErrorContains(t, err, "Config.Prefix")
	_, err = redisstore.New(nil, redisstore.Config{})
	assert.ErrorContains(t, err, "client is nil")
}
