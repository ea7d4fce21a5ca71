package storetest

import (
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

// Analytics checks an [analytics.Store]. newStore returns one with an empty log of its own.
func Analytics(t *testing.T, newStore func(t *testing.T) analytics.Store) {
	for name, check := range map[string]func(*testing.T, analytics.Store){
		"records come back in order":             recordsKeepTheirOrder,
		"a checkpoint stands for older records":  checkpointStandsIn,
		"a stale checkpoint changes nothing":     staleCheckpointIsIgnored,
		"concurrent records are all kept":        concurrentRecordsAreKept,
		"engines learn from each other":          enginesShare,
		"an emergency call outlasts its process": emergencyOutlasts,
	} {
		t.Run(name, func(t *testing.T) { check(t, newStore(t)) })
	}
}

// readLog returns all that a reader at a position gets, with a checkpoint in place of what it replaces.
func readLog(t *testing.T, store analytics.Store, after uint64) (texts []string, end uint64) {
	t.Helper()
	for {
		page, err := store.Read(t.Context(), after)
		require.NoError(t, err)
		if page.State != nil {
			texts = []string{string(page.State)}
		}
		for _, record := range page.Records {
			texts = append(texts, string(record))
		}
		if page.Position <= after {
			return texts, page.Position
		}
		after = page.Position
	}
}

func appendAll(t *testing.T, store analytics.Store, records ...string) {
	t.Helper()
	for _, record := range records {
		require.NoError(t, store.Append(t.Context(), []byte(record)))
	}
}

func recordsKeepTheirOrder(t *testing.T, store analytics.Store) {
	texts, end := readLog(t, store, 7)
	assert.Empty(t, texts)
	assert.Zero(t, end)

	records := []string{"one", "\x00\xff\r\n", string(make([]byte, 5<<20)), "four"}
	appendAll(t, store, records...)
	for _, after := range []int{0, 1, 3, 4, 9} {
		texts, end = readLog(t, store, uint64(after))
		assert.True(t, slices.Equal(records[min(after, 4):], texts), "after %d", after)
		assert.EqualValues(t, 4, end, "after %d", after)
	}
}

func checkpointStandsIn(t *testing.T, store analytics.Store) {
	appendAll(t, store, "1", "2", "3", "4")
	require.NoError(t, store.Checkpoint(t.Context(), 2, []byte("up to 2")))
	texts, _ := readLog(t, store, 0)
	assert.Equal(t, []string{"up to 2", "3", "4"}, texts)

	require.NoError(t, store.Checkpoint(t.Context(), 3, []byte("up to 3")))
	appendAll(t, store, "5")
	texts, _ = readLog(t, store, 1)
	assert.Contains(t, [][]string{{"2", "3", "4", "5"}, {"up to 3", "4", "5"}}, texts)
	texts, end := readLog(t, store, 3)
	assert.Equal(t, []string{"4", "5"}, texts)
	assert.EqualValues(t, 5, end)
}

func staleCheckpointIsIgnored(t *testing.T, store analytics.Store) {
	require.NoError(t, store.Checkpoint(t.Context(), 1, []byte("of a lost log")))
	appendAll(t, store, "1", "2", "3")
	for _, at := range []uint64{2, 1, 4} {
		require.NoError(t, store.Checkpoint(t.Context(), at, fmt.Append(nil, "up to ", at)))
	}
	texts, _ := readLog(t, store, 0)
	assert.Equal(t, []string{"up to 2", "3"}, texts)
}

func concurrentRecordsAreKept(t *testing.T, store analytics.Store) {
	var want []string
	var writers sync.WaitGroup
	for i := range 16 {
		want = append(want, fmt.Sprint(i))
		writers.Go(func() { assert.NoError(t, store.Append(t.Context(), fmt.Append(nil, i))) })
	}
	writers.Wait()
	texts, _ := readLog(t, store, 0)
	assert.ElementsMatch(t, want, texts)
}

func enginesShare(t *testing.T, store analytics.Store) {
	now := time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)
	call := func(callee int) sipmsg.Attempt {
		return sipmsg.Attempt{
			Caller: sipmsg.Caller{Identity: sipmsg.MustParseIdentity("+13035550142")},
			Callee: sipmsg.MustParseIdentity(fmt.Sprint("+1202555010", callee)), Time: now,
		}
	}
	var nodes [3]*analytics.Engine
	for i := range nodes {
		var err error
		nodes[i], err = analytics.New(analytics.Config{Store: store})
		require.NoError(t, err)
	}
	for callee := range 6 {
		nodes[callee%2].Ended(call(callee), sipmsg.Ending{Status: 607})
		require.NoError(t, nodes[callee%2].Sync(t.Context()))
	}
	var rulings []sipguard.Ruling
	for _, node := range nodes {
		require.NoError(t, node.Sync(t.Context()))
		ruling, _ := node.Judge(t.Context(), new(call(9)))
		rulings = append(rulings, ruling)
		assert.Equal(t, rulings[0], ruling)
		_, blocked := node.Reported().Judge(t.Context(), new(call(0)))
		assert.True(t, blocked)
	}
	assert.Equal(t, sipguard.SeverityBlock, rulings[0].Severity)
}

func emergencyOutlasts(t *testing.T, store analytics.Store) {
	subscriber, at := sipmsg.MustParseIdentity("sip:alice@example.com"), time.Unix(1772452800, 0)
	before, err := analytics.NewEmergencyLog(analytics.EmergencyConfig{Stores: []analytics.Store{store}})
	require.NoError(t, err)
	before.Record(subscriber, at)
	before.Record(subscriber, at.Add(-time.Hour))
	require.NoError(t, before.Sync(t.Context()))

	after, err := analytics.NewEmergencyLog(analytics.EmergencyConfig{Stores: []analytics.Store{store}})
	require.NoError(t, err)
	require.NoError(t, after.Sync(t.Context()))
	assert.Equal(t, at, after.Last(subscriber))
	assert.Zero(t, after.Last(sipmsg.MustParseIdentity("sip:bob@example.com")))
}
