package storetest

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
)

// Documents checks an [xcap.Store]. Each call of open must return an empty one.
func Documents(t *testing.T, open func(*testing.T) xcap.Store) {
	t.Run("keeps a record until it is deleted", func(t *testing.T) { keepsRecord(t, open(t)) })
	t.Run("writes only over the version given", func(t *testing.T) { savesOverVersion(t, open(t)) })
	t.Run("gives an address to one record", func(t *testing.T) { keepsAddresses(t, open(t)) })
	t.Run("lets one of many writers win", func(t *testing.T) { oneSaveWins(t, open(t)) })
	t.Run("finds what is overdue", func(t *testing.T) { findsOverdue(t, open(t)) })
}

func party(user string) sipmsg.Identity {
	return sipmsg.MustParseIdentity("sip:" + user + "@example.com")
}

func parties(users ...string) (ids []sipmsg.Identity) {
	for _, user := range users {
		ids = append(ids, party(user))
	}
	return ids
}

func record(owner, name, version string) xcap.Record {
	return xcap.Record{Owner: party(owner), Name: name, Version: version}
}

func assertRecord(t *testing.T, s xcap.Store, want xcap.Record) {
	t.Helper()
	got, err := s.Get(t.Context(), want.Owner, want.Name)
	require.NoError(t, err)
	got.Due = got.Due.UTC()
	assert.Equal(t, want, got)
}

func assertOwner(t *testing.T, s xcap.Store, target string, want sipmsg.Identity) {
	t.Helper()
	got, err := s.Owner(t.Context(), party(target))
	require.NoError(t, err)
	assert.Equal(t, want, got, target)
}

// winners runs try for 0 to n-1 at once, and counts how often it reports true.
func winners(n int, try func(i int) bool) int {
	var won atomic.Int32
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() {
			if try(i) {
				won.Add(1)
			}
		})
	}
	all.Wait()
	return int(won.Load())
}

func keepsRecord(t *testing.T, s xcap.Store) {
	full, blank := record("alice", "'; é", "v1"), record("alice", "index", "v2")
	full.Body, full.Due, full.Journal = "<a>é\\x00\r\n</a>", permissionTime(1), `["j"]`
	for _, r := range []xcap.Record{full, blank, record("bob", "index", "v3")} {
		require.NoError(t, s.Put(t.Context(), r, "", nil))
	}
	assertRecord(t, s, full)
	assertRecord(t, s, blank)
	n, err := s.Count(t.Context(), party("alice"))
	require.NoError(t, err)
	assert.Equal(t, 2, n)

	require.NoError(t, s.Delete(t.Context(), blank))
	assertRecord(t, s, record("alice", "index", ""))
	assertRecord(t, s, record("bob", "index", "v3"))
}

func savesOverVersion(t *testing.T, s xcap.Store) {
	ctx, v1, v2 := t.Context(), record("alice", "index", "v1"), record("alice", "index", "v2")
	assert.ErrorIs(t, s.Put(ctx, v2, "v1", nil), xcap.ErrConflict)
	assert.ErrorIs(t, s.Delete(ctx, v1), xcap.ErrConflict)
	require.NoError(t, s.Put(ctx, v1, "", nil))
	assert.ErrorIs(t, s.Put(ctx, v2, "", parties("friends")), xcap.ErrConflict)
	assert.ErrorIs(t, s.Put(ctx, v2, "v0", nil), xcap.ErrConflict)
	assert.ErrorIs(t, s.Delete(ctx, v2), xcap.ErrConflict)
	assertRecord(t, s, v1)
	assertOwner(t, s, "friends", sipmsg.Identity{})
	require.NoError(t, s.Put(ctx, v2, "v1", nil))
	assertRecord(t, s, v2)
}

func keepsAddresses(t *testing.T, s xcap.Store) {
	ctx, alices := t.Context(), record("alice", "index", "v2")
	require.NoError(t, s.Put(ctx, record("alice", "index", "v1"), "", parties("friends", "work")))
	for _, rival := range []xcap.Record{record("bob", "index", "v1"), record("alice", "other", "v1")} {
		assert.ErrorIs(t, s.Put(ctx, rival, "", parties("club", "work")), xcap.ErrTaken)
		assertRecord(t, s, xcap.Record{Owner: rival.Owner, Name: rival.Name})
		assertOwner(t, s, "club", sipmsg.Identity{})
	}
	require.NoError(t, s.Put(ctx, alices, "v1", parties("club", "friends", "club")))
	require.NoError(t, s.Put(ctx, record("bob", "index", "v1"), "", parties("work")))
	assertOwner(t, s, "friends", party("alice"))
	require.NoError(t, s.Delete(ctx, alices))
	assertOwner(t, s, "friends", sipmsg.Identity{})
	assertOwner(t, s, "work", party("bob"))
}

func oneSaveWins(t *testing.T, s xcap.Store) {
	race := func(loss error, save func(i string) error) int {
		return winners(8, func(i int) bool {
			err := save(fmt.Sprint(i))
			assert.True(t, err == nil || errors.Is(err, loss), err)
			return err == nil
		})
	}
	ctx := t.Context()
	assert.Equal(t, 1, race(xcap.ErrConflict, func(string) error { return s.Put(ctx, record("alice", "index", "v"), "", nil) }))
	assert.Equal(t, 1, race(xcap.ErrConflict, func(i string) error { return s.Put(ctx, record("alice", "index", i), "v", nil) }))
	assert.Equal(t, 1, race(xcap.ErrTaken, func(i string) error { return s.Put(ctx, record("u"+i, "index", "v"), "", parties("a", "b")) }))
}

func findsOverdue(t *testing.T, s xcap.Store) {
	for i, due := range []time.Time{{}, permissionTime(1), permissionTime(2), permissionTime(3)} {
		r := record("alice", fmt.Sprint(i), "v1")
		r.Due = due
		require.NoError(t, s.Put(t.Context(), r, "", nil))
	}
	overdue, err := s.Due(t.Context(), permissionTime(2), 10)
	require.NoError(t, err)
	require.Len(t, overdue, 2)
	assert.ElementsMatch(t, []string{"1", "2"}, []string{overdue[0].Name, overdue[1].Name})
	overdue, err = s.Due(t.Context(), permissionTime(2), 1)
	require.NoError(t, err)
	assert.Len(t, overdue, 1)
}
