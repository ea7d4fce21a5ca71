package storetest

import (
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/sipmsg"
)

// nthAppeal has the id n. Two are filed in each minute.
func nthAppeal(n int) redress.Appeal {
	return redress.Appeal{
		ID: strconv.Itoa(n), Reference: "r" + strconv.Itoa(n), Called: noon(), Caller: nthNumber(n), Proof: sipmsg.Asserted,
		Email: "zoë@example.com", Message: "It's me;\n\"really\" 😀", Filed: noon().Add(time.Duration(n/2) * time.Minute), State: redress.Pending,
	}
}

// Appeals checks a [redress.Store]. open returns an empty one.
func Appeals(t *testing.T, open func(t *testing.T) redress.Store) {
	t.Run("adds one appeal for each id, whoever comes first", func(t *testing.T) {
		store := open(t)
		var adding sync.WaitGroup
		var winners atomic.Int32
		for range 6 {
			adding.Go(func() {
				if added, err := store.Add(t.Context(), nthAppeal(1)); assert.NoError(t, err) && added {
					winners.Add(1)
				}
			})
		}
		adding.Wait()
		assert.EqualValues(t, 1, winners.Load())
		got, err := store.Get(t.Context(), "1")
		require.NoError(t, err)
		got.Revision = 0
		assert.Equal(t, nthAppeal(1), got)
		_, err = store.Get(t.Context(), "2")
		assert.ErrorIs(t, err, redress.ErrNotFound)
		assert.ErrorIs(t, store.Update(t.Context(), nthAppeal(2)), redress.ErrNotFound)
	})

	t.Run("lists, follows and prunes", func(t *testing.T) {
		store, ctx := open(t), t.Context()
		ids := func(appeals []redress.Appeal, err error) (ids string) {
			require.NoError(t, err)
			for _, appeal := range appeals {
				ids += appeal.ID
			}
			return ids
		}
		for n := range 5 {
			_, err := store.Add(ctx, nthAppeal(n))
			require.NoError(t, err)
		}
		granted, refused := nthAppeal(1), nthAppeal(0)
		granted.State, granted.Decided, granted.Until, granted.AllCallees = redress.Granted, noon(), noon().Add(48*time.Hour), true
		refused.State, refused.Decided = redress.Refused, noon()
		require.NoError(t, store.Update(ctx, granted))
		require.NoError(t, store.Update(ctx, refused))
		got, err := store.Get(ctx, "1")
		require.NoError(t, err)
		granted.Revision = got.Revision
		assert.Equal(t, granted, got)

		assert.Equal(t, "2341", ids(store.Changes(ctx, 0, 4)))
		assert.Equal(t, "0", ids(store.Changes(ctx, got.Revision, 4)))
		assert.Equal(t, "43210", ids(store.List(ctx, redress.Query{Limit: 9})))
		assert.Equal(t, "21", ids(store.List(ctx, redress.Query{After: "3", Limit: 2})))
		assert.Equal(t, "34", ids(store.List(ctx, redress.Query{State: redress.Pending, After: "2", Limit: 9})))
		assert.Empty(t, ids(store.List(ctx, redress.Query{After: "9", Limit: 9})))
		require.NoError(t, store.Prune(ctx, noon().Add(24*time.Hour)))
		assert.Equal(t, "4321", ids(store.List(ctx, redress.Query{Limit: 9})))
	})
}
