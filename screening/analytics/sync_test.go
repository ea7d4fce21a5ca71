package analytics_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

func newFile(t *testing.T) (analytics.Store, string) {
	path := filepath.Join(t.TempDir(), "analytics.state")
	return analytics.NewFileStore(path), path
}

func synced(t *testing.T, store analytics.Store) *site {
	t.Helper()
	s := newSite(t, analytics.Config{Store: store})
	require.NoError(t, s.Sync(t.Context()))
	return s
}

// teach leaves something in every table.
func (s *site) teach() {
	s.calls(firm, "B", 0, 7, complaint)
	s.dial(7, firm, chat)
	for i := range 80 {
		s.calls(fmt.Sprint("+1617555", 1000+i), "C", i+10, i+11, noAnswer)
	}
}

func (s *site) assertTaught(t *testing.T) {
	t.Helper()
	assert.Equal(t, analytics.RuleReported, s.judge(firm, "B", 0).Rule)
	assert.Negative(t, pointsOf(s.judge(firm, "B", 7), "dialled-by-callee"))
	assert.Positive(t, pointsOf(s.judge(firm, "B", 8), "reported"))
	assert.Positive(t, pointsOf(s.judge("+14155550100", "C", 8), "cohort-few-answers"))
	assert.True(t, s.ReportLast(subscriber(10)))
}

func TestCheckpointGivesTheSameRulings(t *testing.T) {
	store, path := newFile(t)
	first := synced(t, store)
	first.teach()
	for range 35_000 {
		first.calls("+13035550143", "", 200, 201, chat)
	}
	for range 2 {
		require.NoError(t, first.Sync(t.Context()))
	}
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Less(t, info.Size(), int64(100_000), "the records have given way to a checkpoint")

	second := synced(t, analytics.NewFileStore(path))
	assert.Equal(t, first.Stats(), second.Stats())
	for _, caller := range []string{firm, "+13035550143", "+16175551000", "+16175550100"} {
		assert.Equal(t, first.judge(caller, "C", 300).Reasons, second.judge(caller, "C", 300).Reasons)
	}
	second.assertTaught(t)
}

func TestNodeRefillsAStoreThatLostItsData(t *testing.T) {
	store, path := newFile(t)
	first := synced(t, store)
	first.teach()
	for range 2 {
		require.NoError(t, first.Sync(t.Context()))
	}
	require.NoError(t, os.Remove(path))
	require.NoError(t, first.Sync(t.Context()))
	synced(t, store).assertTaught(t)
}

// A flakyStore fails while it is down.
type flakyStore struct {
	analytics.Store
	down atomic.Bool
}

func (s *flakyStore) Read(ctx context.Context, after uint64) (analytics.Page, error) {
	if s.down.Load() {
		return analytics.Page{}, errors.New("connection refused")
	}
	return s.Store.Read(ctx, after)
}

func TestCallsGoOnWhileTheStoreIsDown(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file, _ := newFile(t)
		store := &flakyStore{Store: file}
		store.down.Store(true)
		var log bytes.Buffer
		s := newSite(t, analytics.Config{Store: store, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		ctx, stop := context.WithCancel(t.Context())
		go s.Run(ctx)

		s.teach()
		time.Sleep(time.Minute)
		assert.Equal(t, sipguard.SeverityBlock, s.judge(firm, "B", 9).Severity)
		assert.Greater(t, s.Stats().Failures, int64(100))

		store.down.Store(false)
		time.Sleep(time.Second)
		synced(t, file).assertTaught(t)

		s.dial(99, firm, chat)
		stop()
		synctest.Wait()
		assert.Zero(t, synced(t, file).judge(firm, "B", 99).Score, "the last events leave at shutdown")
		assert.Equal(t, 1, strings.Count(log.String(), "connection refused"), log.String())
		assert.Contains(t, log.String(), "the store is back")
	})
}

func TestLongOutageDropsAttemptsBeforeReports(t *testing.T) {
	store, _ := newFile(t)
	s := synced(t, store)
	for a := s.attempt("+13035550143", "", 0); s.Stats().Dropped == 0; {
		s.Ended(a, sipmsg.Ending{Status: 503})
	}
	s.calls(firm, "", 0, 1, complaint)
	assert.EqualValues(t, 1, s.Stats().Dropped)
}

func TestDamagedCheckpointIsAnErrorAndNoCrash(t *testing.T) {
	page, err := analytics.NewFileStore(copyOf(t, "v1/analytics.state")).Read(t.Context(), 0)
	require.NoError(t, err)
	for _, state := range [][]byte{{2}, {3}, page.State[:len(page.State)/2], append([]byte{1}, bytes.Repeat([]byte{0xff}, 999)...)} {
		store, _ := newFile(t)
		require.NoError(t, store.Append(t.Context(), []byte("record")))
		require.NoError(t, store.Checkpoint(t.Context(), 1, state))
		s := newSite(t, analytics.Config{Store: store})
		assert.ErrorContains(t, s.Sync(t.Context()), "its checkpoint")
		assert.Zero(t, s.judge(firm, "", 0).Score)
	}
}

func copyOf(t *testing.T, fixture string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", fixture))
	require.NoError(t, err)
	_, path := newFile(t)
	require.NoError(t, os.WriteFile(path, data, 0o600))
	return path
}

// Each fixture has a checkpoint, and a record after it.
func TestFirstVersionOpens(t *testing.T) {
	s := synced(t, analytics.NewFileStore(copyOf(t, "v1/analytics.state")))
	s.assertTaught(t)
	assert.Equal(t, analytics.RuleReported, s.judge("sip:mallory@example.com", "", 500).Rule)

	log, err := analytics.NewEmergencyLog(analytics.EmergencyConfig{Stores: []analytics.Store{analytics.NewFileStore(copyOf(t, "v1/emergency.state"))}})
	require.NoError(t, err)
	require.NoError(t, log.Sync(t.Context()))
	assert.True(t, monday.Equal(log.Last(subscriber(0))))
	assert.True(t, monday.Add(time.Hour).Equal(log.Last(sipmsg.MustParseIdentity("sip:alice@example.com"))))
}

func TestSecondVersionOfTheCheckpointOpens(t *testing.T) {
	synced(t, analytics.NewFileStore(copyOf(t, "v2/analytics.state"))).assertTaught(t)
}

func TestCheckpointKeepsHowCommonACohortIs(t *testing.T) {
	for _, others := range []int{10, 50} {
		store, path := newFile(t)
		first := synced(t, store)
		first.meetNeighbours(others)
		for range 2 {
			require.NoError(t, first.Sync(t.Context()))
		}
		require.NoError(t, os.Remove(path)) // so that it writes a checkpoint
		require.NoError(t, first.Sync(t.Context()))
		assert.Equal(t, first.judge("+12025559999", "", 0), synced(t, store).judge("+12025559999", "", 0))
	}
}
