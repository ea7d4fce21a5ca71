package journal_test

import (
	"context"
	"encoding/csv"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/sipmsg"
)

var alice = sipmsg.MustParseIdentity("+12025550100")

func nth(n int) sipmsg.Identity {
	return sipmsg.MustParseIdentity("+" + strconv.Itoa(19000000000+n))
}

// flaky is a store that can be down.
type flaky struct {
	journal.Store
	down atomic.Bool
}

func (f *flaky) Write(ctx context.Context, rows []journal.Row, tallies []journal.Tally) error {
	if f.down.Load() {
		return errors.New("down")
	}
	return f.Store.Write(ctx, rows, tallies)
}

// A rig is a running journal, on the clock of a synctest bubble.
type rig struct {
	*journal.Journal
	t     *testing.T
	store *flaky
}

func run(t *testing.T, config journal.Config, test func(j rig)) {
	synctest.Test(t, func(t *testing.T) {
		store := &flaky{Store: journal.NewMemoryStore()}
		j, err := journal.New(store, config)
		require.NoError(t, err)
		go j.Run(t.Context())
		test(rig{j, t, store})
	})
}

func (j rig) block(caller, callee sipmsg.Identity) {
	j.Add(journal.Row{Caller: caller, Callee: callee, Action: journal.Block, Rule: sipguard.RuleBlockList})
}

// rows returns what can be read a second later.
func (j rig) rows(q journal.Query) []journal.Row {
	time.Sleep(time.Second)
	synctest.Wait()
	q.Limit = 1 << 20
	rows, err := j.Find(j.t.Context(), q)
	require.NoError(j.t, err)
	return rows
}

func TestRepeatsFoldForAMinuteAndRowsLastTheirTime(t *testing.T) {
	run(t, journal.Config{Retention: time.Hour}, func(j rig) {
		for range 7 {
			j.block(nth(1), alice)
			time.Sleep(10 * time.Second)
		}
		rows := j.rows(journal.Query{})
		require.Len(j.t, rows, 2)
		assert.Equal(j.t, []int{1, 6}, []int{rows[0].Count, rows[1].Count})
		assert.Equal(j.t, 50*time.Second, rows[1].Last.Sub(rows[1].Time))

		time.Sleep(70 * time.Minute)
		left, err := j.store.Find(j.t.Context(), journal.Query{Limit: 9})
		require.NoError(j.t, err)
		assert.Empty(j.t, left)
	})
}

func TestFloodPushesOutNoOtherSubscribersRows(t *testing.T) {
	const calls, most = 20_000, 200
	for name, flood := range map[string]struct {
		parties func(n int) (caller, callee sipmsg.Identity)
		known   bool // whether the subscriber has had a call some minutes before
	}{
		"at one subscriber": {func(n int) (_, _ sipmsg.Identity) { return nth(n), nth(-1) }, false},
		"from one caller":   {func(n int) (_, _ sipmsg.Identity) { return nth(-1), nth(n) }, false},
		"from all to all":   {func(n int) (_, _ sipmsg.Identity) { return nth(n), nth(calls + n) }, true},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, journal.Config{MaxRows: most}, func(j rig) {
				want := 0
				quiet := func() { want++; j.block(nth(-1-want), alice) }
				for range 5 {
					quiet()
				}
				if flood.known {
					time.Sleep(2 * time.Minute)
				}
				for n := range calls {
					if j.block(flood.parties(n)); n == calls/2 {
						quiet()
					}
				}
				time.Sleep(time.Hour)
				quiet()
				time.Sleep(time.Second)
				assert.Len(j.t, j.rows(journal.Query{Callee: alice}), want)
				assert.LessOrEqual(j.t, len(j.rows(journal.Query{})), most)

				stats := j.Stats()
				tallies, err := j.Tallies(j.t.Context(), time.Time{})
				require.NoError(j.t, err)
				assert.EqualValues(j.t, calls+want, stats.Rows+stats.Dropped)
				assert.EqualValues(j.t, calls+want-1, tallies[0].Calls)
				assert.Equal(j.t, stats.Dropped, tallies[0].Dropped)
				assert.Greater(j.t, stats.Dropped, int64(calls/2))
				assert.Positive(j.t, stats.Evicted)
			})
		})
	}
}

func TestRowsWaitOutAnOutageUnlessErased(t *testing.T) {
	run(t, journal.Config{}, func(j rig) {
		j.store.down.Store(true)
		j.block(nth(1), alice)
		j.block(nth(1), nth(2))
		time.Sleep(5 * time.Minute)
		_, err := j.Erase(j.t.Context(), nth(2))
		require.NoError(j.t, err)
		j.store.down.Store(false)
		rows := j.rows(journal.Query{})
		require.Len(j.t, rows, 1)
		assert.Equal(j.t, alice, rows[0].Callee)
		assert.Positive(j.t, j.Stats().Failures)
		tallies, err := j.Tallies(j.t.Context(), time.Time{})
		require.NoError(j.t, err)
		assert.EqualValues(j.t, 2, tallies[0].Calls)
	})
}

func TestActionIsWhatTheTreatmentDid(t *testing.T) {
	answer := func(code int, reason string) sipmsg.Verdict { return sipmsg.Answered(sipmsg.Reply{Code: code}, reason) }
	for i, c := range []struct {
		decision sipguard.Decision
		want     journal.Action
	}{
		{sipguard.Decision{Severity: sipguard.SeverityBlock, Verdict: answer(433, "")}, journal.Block},
		{sipguard.Decision{Severity: sipguard.SeverityBlock, Verdict: sipmsg.Passed("dry run"), DryRun: true}, journal.Block},
		{sipguard.Decision{Severity: sipguard.SeverityChallenge, Verdict: answer(419, "")}, journal.Challenge},
		{sipguard.Decision{Severity: sipguard.SeverityChallenge, Verdict: answer(608, "")}, journal.Block},
		{sipguard.Decision{Severity: sipguard.SeverityChallenge, Verdict: sipmsg.Passed("remembered")}, ""},
		{sipguard.Decision{Severity: sipguard.SeverityLabel, Verdict: answer(302, "divert")}, journal.Divert},
		{sipguard.Decision{Severity: sipguard.SeverityLabel, Verdict: sipmsg.Passed("label")}, journal.Label},
		{sipguard.Decision{Rule: sipguard.RuleNoCaller, Verdict: answer(400, "error")}, ""},
	} {
		run(t, journal.Config{}, func(j rig) {
			j.Observe(j.t.Context(), c.decision)
			var got journal.Action
			for _, row := range j.rows(journal.Query{}) {
				got = row.Action
			}
			assert.Equal(j.t, c.want, got, "case %d", i)
		})
	}
}

func TestExportKeepsStrangersTextInert(t *testing.T) {
	run(t, journal.Config{}, func(j rig) {
		long := sipmsg.MustParseIdentity("sip:" + strings.Repeat("x", 5000) + "@example.com")
		for n := range 1004 {
			j.block(nth(n), alice)
		}
		j.Add(journal.Row{Caller: long, Callee: alice, Action: journal.Label, Rule: "=cmd()\x00\xff", Reference: "-x", Reasons: []sipguard.Reason{{Name: "@a", Points: -3}}})
		assert.Len(j.t, j.rows(journal.Query{Caller: long}), 1)

		var out strings.Builder
		require.NoError(j.t, j.Export(j.t.Context(), &out, journal.Query{Callee: alice}))
		records, err := csv.NewReader(strings.NewReader(out.String())).ReadAll()
		require.NoError(j.t, err)
		assert.Len(j.t, records, 1+1005)
		assert.Contains(j.t, out.String(), jwscard.Alias(long).String()+",'+12025550100,label,'=cmd(),0,'@a-3,'-x,1,")
	})
}
