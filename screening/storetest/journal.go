package storetest

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/internal/rowid"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/sipmsg"
)

// nthRow is a call at n minutes past noon, from one of two callers to one of three callees.
func nthRow(n int) journal.Row {
	at := noon().Add(time.Duration(n) * time.Minute)
	return journal.Row{
		ID: rowid.First(at) + 7, Time: at, Last: at, Count: 1, Caller: nthNumber(n % 2), Callee: nthNumber(100 + n%3), Proof: sipmsg.Signed,
		Action: journal.Block, Rule: "analytics", DryRun: n%2 == 1, Score: 90, Reasons: []sipguard.Reason{{Name: "reported", Points: 90}},
		Reference: "r" + strconv.Itoa(n), Crowding: 100,
	}
}

// minutesOf returns the n of each row that a query finds.
func minutesOf(t *testing.T, store journal.Store, q journal.Query) (minutes []int) {
	t.Helper()
	if q.Limit == 0 {
		q.Limit = 10_000
	}
	rows, err := store.Find(t.Context(), q)
	require.NoError(t, err)
	for _, row := range rows {
		minutes = append(minutes, int(row.Time.Sub(noon()).Minutes()))
	}
	return minutes
}

// Journal checks a [journal.Store]. open returns an empty one.
func Journal(t *testing.T, open func(t *testing.T) journal.Store) {
	filled := func(t *testing.T, n int, change func(n int, row *journal.Row)) journal.Store {
		store, rows := open(t), make([]journal.Row, n)
		for i := range rows {
			rows[i] = nthRow(i)
			change(i, &rows[i])
		}
		require.NoError(t, store.Write(t.Context(), rows, nil))
		return store
	}

	t.Run("keeps a row whole, and lets it grow", func(t *testing.T) {
		store, row := open(t), nthRow(1)
		row.Callee = sipmsg.Identity{}
		require.NoError(t, store.Write(t.Context(), []journal.Row{row}, nil))
		row.Count, row.Last = 5, row.Last.Add(time.Second)
		require.NoError(t, store.Write(t.Context(), []journal.Row{row}, nil))
		rows, err := store.Find(t.Context(), journal.Query{Limit: 5})
		require.NoError(t, err)
		assert.Equal(t, []journal.Row{row}, rows)
	})

	t.Run("finds, pages and erases", func(t *testing.T) {
		store := filled(t, 6, func(n int, row *journal.Row) {
			if n == 2 {
				row.Action = journal.Label
			}
		})
		assert.Equal(t, []int{5, 3, 1}, minutesOf(t, store, journal.Query{Caller: nthNumber(1)}))
		assert.Equal(t, []int{4}, minutesOf(t, store, journal.Query{Caller: nthNumber(0), Callee: nthNumber(101)}))
		assert.Equal(t, []int{3}, minutesOf(t, store, journal.Query{Reference: "r3"}))
		assert.Equal(t, []int{2}, minutesOf(t, store, journal.Query{Action: journal.Label}))
		assert.Equal(t, []int{2, 1}, minutesOf(t, store, journal.Query{Since: nthRow(1).Time, Until: nthRow(3).Time}))
		assert.Equal(t, []int{3, 2}, minutesOf(t, store, journal.Query{Before: nthRow(4).ID, Limit: 2}))
		erased, err := store.Erase(t.Context(), nthNumber(100))
		require.NoError(t, err)
		assert.Equal(t, 2, erased)
		assert.Equal(t, []int{5, 4, 2, 1}, minutesOf(t, store, journal.Query{}))
	})

	t.Run("trims the old, then the crowded", func(t *testing.T) {
		store := filled(t, 1200, func(n int, row *journal.Row) {
			if n >= 5 {
				row.Crowding = 5000
			}
		})
		left, evicted, err := store.Trim(t.Context(), nthRow(2).Time, 4)
		require.NoError(t, err)
		assert.Equal(t, []int{4, 1194}, []int{left, evicted})
		assert.Equal(t, []int{1199, 4, 3, 2}, minutesOf(t, store, journal.Query{}))
	})

	t.Run("adds tallies up", func(t *testing.T) {
		store, later := open(t), noon().Add(time.Hour)
		for range 2 {
			require.NoError(t, store.Write(t.Context(), nil, []journal.Tally{
				{Hour: later, Action: journal.Pass, Calls: 3}, {Hour: later, Action: journal.Block, Calls: 2, Dropped: 1}, {Hour: noon(), Action: journal.Pass, Calls: 1},
			}))
		}
		want := []journal.Tally{{Hour: later, Action: journal.Block, Calls: 4, Dropped: 2}, {Hour: later, Action: journal.Pass, Calls: 6}}
		tallies, err := store.Tallies(t.Context(), later)
		require.NoError(t, err)
		assert.Equal(t, want, tallies)
		_, _, err = store.Trim(t.Context(), later, 10)
		require.NoError(t, err)
		tallies, err = store.Tallies(t.Context(), noon())
		require.NoError(t, err)
		assert.Equal(t, want, tallies)
	})
}
