package storetest

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
)

// Mailbox checks a [mailbox.Store]. Each call of open must return an empty one.
func Mailbox(t *testing.T, open func(*testing.T) mailbox.Store) {
	t.Run("keeps each item once and in order", func(t *testing.T) { keepsQueue(t, open(t)) })
	t.Run("holds its limits against many writers", func(t *testing.T) { boundsQueue(t, open(t)) })
	t.Run("lets one node claim an item", func(t *testing.T) { claimsItem(t, open(t)) })
	t.Run("sweeps out what has expired", func(t *testing.T) { sweepsQueue(t, open(t)) })
}

func item(user, id string, expires int) mailbox.Item {
	return mailbox.Item{User: party(user), ID: id, Expires: permissionTime(expires), Sealed: "sealed-" + id}
}

func putItems(t *testing.T, s mailbox.Store, items ...mailbox.Item) {
	t.Helper()
	for _, item := range items {
		require.NoError(t, s.Put(t.Context(), item, 10, 10))
	}
}

func assertQueue(t *testing.T, s mailbox.Store, user string, want ...mailbox.Item) {
	t.Helper()
	items, err := s.List(t.Context(), party(user))
	require.NoError(t, err)
	var got []mailbox.Item
	for _, item := range items {
		item.Expires = item.Expires.UTC()
		got = append(got, item)
	}
	assert.Equal(t, want, got)
}

func keepsQueue(t *testing.T, s mailbox.Store) {
	z, a, m := item("bob", "z", 3), item("bob", "a", 2), item("bob", "m", 1)
	putItems(t, s, z, item("carol", "a", 1), a, item("bob", "z", 9), m)
	assertQueue(t, s, "bob", z, a, m)
	for range 2 {
		require.NoError(t, s.Delete(t.Context(), party("bob"), "a"))
	}
	putItems(t, s, a)
	assertQueue(t, s, "bob", z, m, a)
	assertQueue(t, s, "carol", item("carol", "a", 1))
	assertQueue(t, s, "dave")
}

func boundsQueue(t *testing.T, s mailbox.Store) {
	put := func(item mailbox.Item) bool {
		err := s.Put(t.Context(), item, 3, 5)
		assert.True(t, err == nil || errors.Is(err, mailbox.ErrFull), err)
		return err == nil
	}
	assert.True(t, put(item("bob", "first", 1)))
	assert.Equal(t, 2, winners(8, func(i int) bool { return put(item("bob", fmt.Sprint(i), 1)) }))
	assert.Equal(t, 2, winners(8, func(i int) bool { return put(item(fmt.Sprint("u", i), "a", 1)) }))
	assert.True(t, put(item("bob", "first", 1)), "a copy needs no room")
	require.NoError(t, s.Delete(t.Context(), party("bob"), "first"))
	assert.True(t, put(item("carol", "a", 1)))
}

func claimsItem(t *testing.T, s mailbox.Store) {
	claim := func(id string, now int) bool {
		ok, err := s.Claim(t.Context(), party("bob"), id, permissionTime(now), permissionTime(now+10))
		assert.NoError(t, err)
		return ok
	}
	putItems(t, s, item("bob", "a", 99), item("bob", "b", 99))
	assert.Equal(t, 1, winners(8, func(int) bool { return claim("a", 0) }))
	assert.Equal(t, []bool{false, true, true, false}, []bool{claim("a", 9), claim("a", 10), claim("b", 10), claim("gone", 10)})
	require.NoError(t, s.Release(t.Context(), party("bob"), "a"))
	require.NoError(t, s.Release(t.Context(), party("bob"), "gone"))
	assert.Equal(t, []bool{true, false}, []bool{claim("a", 11), claim("b", 11)})
}

func sweepsQueue(t *testing.T, s mailbox.Store) {
	putItems(t, s, item("bob", "a", 1), item("bob", "b", 3), item("bob", "c", 3), item("carol", "a", 2), item("dave", "a", 3))
	users, err := s.Sweep(t.Context(), permissionTime(2))
	require.NoError(t, err)
	assert.ElementsMatch(t, parties("bob", "dave"), users)
	assertQueue(t, s, "bob", item("bob", "b", 3), item("bob", "c", 3))
	assertQueue(t, s, "carol")
}
