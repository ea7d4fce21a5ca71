package redisstore_test

import (
	"context"
	"crypto/rand"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/storage/redisconn"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/redisstore"
	"github.com/sipguard/sipguard/screening/storetest"
)

func newStore(t *testing.T) (*redisstore.Store, redis.UniversalClient, string) {
	t.Helper()
	client, err := redisconn.Open(testenv.Setting(t, "SIPGUARD_TEST_REDIS"))
	require.NoError(t, err)
	key := "test:analytics:" + rand.Text()
	t.Cleanup(func() {
		assert.NoError(t, client.Del(context.Background(), key).Err())
		assert.NoError(t, client.Close())
	})
	store, err := redisstore.New(client, redisstore.Config{Key: key})
	require.NoError(t, err)
	return store, client, key
}

func TestStoreConforms(t *testing.T) {
	storetest.Analytics(t, func(t *testing.T) analytics.Store {
		store, _, _ := newStore(t)
		return store
	})
}

func TestResentRecordCountsOnce(t *testing.T) {
	store, client, key := newStore(t)
	for _, record := range []string{"mine", "another node's", "mine"} {
		require.NoError(t, store.Append(t.Context(), []byte(record)))
	}
	page, err := store.Read(t.Context(), 0)
	require.NoError(t, err)
	assert.Len(t, page.Records, 2)
	assert.Positive(t, client.TTL(t.Context(), key).Val())
}

// These fields are the stored format's first version, and must open for good.
func TestFirstVersionOpens(t *testing.T) {
	store, client, key := newStore(t)
	require.NoError(t, client.HSet(t.Context(), key, "version", 1, "end", 3, "floor", 1, "at", 2, "state", "s", "2", "b", "3", "c").Err())
	page, err := store.Read(t.Context(), 0)
	require.NoError(t, err)
	assert.Equal(t, analytics.Page{State: []byte("s"), Records: [][]byte{[]byte("c")}, Position: 3}, page)

	require.NoError(t, client.HSet(t.Context(), key, "version", 2).Err())
	assert.ErrorContains(t, store.Append(t.Context(), []byte("d")), "later release")
}

func TestBadArgumentsAreRefused(t *testing.T) {
	_, err := redisstore.New((*redis.Client)(nil), redisstore.Config{})
	assert.ErrorContains(t, err, "nil")
	_, err = redisstore.Open("localhost:6379", redisstore.Config{})
	assert.ErrorContains(t, err, "URL")
}
