package captcha_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/storetest"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMemoryStoreConforms(t *testing.T) {
	storetest.Run(t, func(t *testing.T) captcha.Store { return newMemoryStore(t, captcha.MemoryStoreConfig{}) })
}

func recordOf(t *testing.T, store captcha.Store, n byte) captcha.Record {
	t.Helper()
	record, err := store.Lookup(t.Context(), captcha.Key{n}, captcha.Key{n})
	require.NoError(t, err)
	return record
}

func TestFullMemoryStoreForgetsNoToken(t *testing.T) {
	clock := new(siptest.Clock)
	store := newMemoryStore(t, captcha.MemoryStoreConfig{MaxSpent: 2, Now: clock.Now})
	spend := func(n byte, ttl time.Duration) (bool, error) {
		return store.Spend(t.Context(), captcha.Key{n}, recordOf(t, store, n).Epoch, ttl)
	}
	for n, ttl := range []time.Duration{time.Hour, time.Minute} {
		_, err := spend(byte(n), ttl)
		require.NoError(t, err)
	}
	_, err := spend(2, time.Hour)
	assert.ErrorIs(t, err, captcha.ErrStoreFull)
	assert.ErrorContains(t, err, "MaxSpent is 2")

	clock.Advance(time.Minute)
	for n, want := range map[byte]bool{0: false, 2: true} {
		first, err := spend(n, time.Hour)
		require.NoError(t, err)
		assert.Equal(t, want, first, n)
	}
}

func TestFullMemoryStoreDropsWhatEndsFirst(t *testing.T) {
	store := newMemoryStore(t, captcha.MemoryStoreConfig{MaxRemembered: 2, MaxSuspects: 2})
	for i, n := range []byte{1, 2, 1, 3} {
		ttl := time.Duration(i+1) * time.Hour
		require.NoError(t, store.Remember(t.Context(), captcha.Key{n}, ttl))
		_, err := store.Fail(t.Context(), captcha.Key{n}, ttl)
		require.NoError(t, err)
	}
	for n, failures := range map[byte]int{1: 2, 2: 0, 3: 1} {
		assert.Equal(t, failures, recordOf(t, store, n).Failures, n)
		assert.Equal(t, failures > 0, recordOf(t, store, n).Remembered, n)
	}
}

func TestFailuresEndEvenBehindOthersThatEnded(t *testing.T) {
	clock := new(siptest.Clock)
	store := newMemoryStore(t, captcha.MemoryStoreConfig{Now: clock.Now})
	for n := range byte(100) {
		_, err := store.Fail(t.Context(), captcha.Key{n}, time.Duration(n+1)*time.Second)
		require.NoError(t, err)
	}
	clock.Advance(time.Hour)
	failures, err := store.Fail(t.Context(), captcha.Key{99}, time.Hour)
	require.NoError(t, err)
	assert.Equal(t, 1, failures)
}

func TestNewMemoryStoreNamesTheWrongField(t *testing.T) {
	_, err := captcha.NewMemoryStore(captcha.MemoryStoreConfig{MaxSuspects: -1})
	assert.ErrorContains(t, err, "MemoryStoreConfig.MaxSuspects is negative: -1")
}
