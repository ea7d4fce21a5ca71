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

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

// Permissions checks a [relay.Store]. Each call of open must return an empty one.
func Permissions(t *testing.T, open func(*testing.T) relay.Store) {
	for _, check := range []struct {
		name string
		run  func(*testing.T, relay.Store)
	}{
		{"keeps every field", keepsEveryField},
		{"gets many at once", getsMany},
		{"writes only over the version given", writesOverVersion},
		{"lets one of many writers win", oneWriterWins},
		{"lists a target with its recipients' general permissions", listsTarget},
		{"finds what is due", findsDue},
		{"counts the unanswered", countsUnanswered},
		{"counts within a period", countsWithinPeriod},
		{"gives each count once", givesEachCountOnce},
	} {
		t.Run(check.name, func(t *testing.T) { check.run(t, open(t)) })
	}
	t.Run("keeps namespaces apart, if it has them", func(t *testing.T) {
		if s, ok := open(t).(relay.NamespacedStore); ok {
			keepsNamespacesApart(t, s)
		}
	})
}

func permissionTime(seconds int) time.Time {
	return time.Date(2026, 6, 1, 12, 0, seconds, 123e6, time.UTC)
}

// permission returns a grant. An empty target or sender stands for any.
func permission(target, recipient, sender string) relay.Permission {
	named := func(user string) sipmsg.Identity {
		if user == "" {
			return sipmsg.Identity{}
		}
		return sipmsg.MustParseIdentity("sip:" + user + "@example.com")
	}
	return relay.Permission{
		Key:   relay.Key{Target: named(target), Recipient: named(recipient), Sender: named(sender)},
		Owner: named("alice"), URI: named(recipient).URI(), State: consent.Granted, Version: 1,
	}
}

func putNew(t *testing.T, s relay.Store, all ...relay.Permission) {
	t.Helper()
	for _, p := range all {
		require.NoError(t, s.Put(t.Context(), p, 0))
	}
}

// inUTC takes a store's result. A store may give a time in any zone.
func inUTC(t *testing.T) func([]relay.Permission, error) []relay.Permission {
	return func(all []relay.Permission, err error) []relay.Permission {
		t.Helper()
		require.NoError(t, err)
		for i, p := range all {
			all[i].AskAt, all[i].Expires, all[i].Until = p.AskAt.UTC(), p.Expires.UTC(), p.Until.UTC()
		}
		return all
	}
}

func keepsEveryField(t *testing.T, s relay.Store) {
	bare, full := permission("", "bob", ""), permission("o'brien;--", "%C3%A9", "Carol")
	putNew(t, s, bare, full)
	uri, err := sipmsg.ParseURI("sips:é@EXAMPLE.com;transport=tcp")
	require.NoError(t, err)
	full.Owner, full.URI, full.State, full.Removed = sipmsg.MustParseIdentity("+12025550100"), uri, consent.Denied, true
	full.Nonce, full.Version = [16]byte{0, 0xff, '\'', 15: 1}, 1<<62
	full.AskAt, full.Expires, full.Until = permissionTime(1), permissionTime(2), permissionTime(3).AddDate(500, 0, 0)
	require.NoError(t, s.Put(t.Context(), full, 1))
	assert.ElementsMatch(t, []relay.Permission{bare, full}, inUTC(t)(s.Get(t.Context(), bare.ID(), full.ID())))
}

func getsMany(t *testing.T, s relay.Store) {
	assert.Empty(t, inUTC(t)(s.Get(t.Context())))
	var ids []relay.ID
	var want []relay.Permission
	for i := range 4501 {
		p := permission("friends", fmt.Sprint("user", i), "")
		if ids = append(ids, p.ID()); i%500 == 0 {
			want = append(want, p)
		}
	}
	putNew(t, s, want...)
	assert.ElementsMatch(t, want, inUTC(t)(s.Get(t.Context(), ids...)))
}

func writesOverVersion(t *testing.T, s relay.Store) {
	ctx, p := t.Context(), permission("friends", "bob", "")
	assert.ErrorIs(t, s.Put(ctx, p, 7), relay.ErrConflict, "nothing to replace")
	assert.ErrorIs(t, s.Delete(ctx, p.ID(), 1), relay.ErrConflict, "nothing to delete")
	putNew(t, s, p)
	next := p
	next.State, next.Version = consent.Denied, 2
	assert.ErrorIs(t, s.Put(ctx, next, 0), relay.ErrConflict, "there already")
	assert.ErrorIs(t, s.Put(ctx, next, 7), relay.ErrConflict, "another version")
	assert.ErrorIs(t, s.Delete(ctx, p.ID(), 7), relay.ErrConflict, "another version")
	assert.Equal(t, []relay.Permission{p}, inUTC(t)(s.Get(ctx, p.ID())))

	require.NoError(t, s.Put(ctx, next, 1))
	assert.Equal(t, []relay.Permission{next}, inUTC(t)(s.List(ctx, p.Target)))
	require.NoError(t, s.Delete(ctx, p.ID(), 2))
	assert.Empty(t, inUTC(t)(s.Get(ctx, p.ID())))
	assert.Empty(t, inUTC(t)(s.List(ctx, p.Target)))
}

func oneWriterWins(t *testing.T, s relay.Store) {
	for previous := range int64(2) {
		var winners atomic.Int32
		var writers sync.WaitGroup
		for range 20 {
			writers.Go(func() {
				p := permission("friends", "bob", "")
				p.Version = previous + 1
				if err := s.Put(t.Context(), p, previous); !errors.Is(err, relay.ErrConflict) && assert.NoError(t, err) {
					winners.Add(1)
				}
			})
		}
		writers.Wait()
		assert.EqualValues(t, 1, winners.Load(), "over version %d", previous)
	}
}

func listsTarget(t *testing.T, s relay.Store) {
	want := []relay.Permission{
		permission("friends", "bob", ""), permission("friends", "bob", "alice"), permission("friends", "carol", ""),
		permission("", "bob", ""), permission("", "carol", "alice"),
	}
	putNew(t, s, want...)
	putNew(t, s, permission("Friends", "bob", ""), permission("family", "dave", ""), permission("", "dave", ""))
	assert.ElementsMatch(t, want, inUTC(t)(s.List(t.Context(), want[0].Target)))
	assert.Empty(t, inUTC(t)(s.List(t.Context(), sipmsg.MustParseIdentity("sip:%FF%00@example.com"))))
}

func findsDue(t *testing.T, s relay.Store) {
	a, b, c, later := permission("l", "a", ""), permission("l", "b", ""), permission("l", "c", ""), permission("l", "d", "")
	a.Until, a.Expires = permissionTime(1), permissionTime(9)
	b.Expires, c.AskAt, later.AskAt = permissionTime(2), permissionTime(3), permissionTime(3).Add(time.Millisecond)
	putNew(t, s, c, later, a, permission("l", "never", ""), b)
	due := func(limit int) []relay.Permission { return inUTC(t)(s.Due(t.Context(), permissionTime(3), limit)) }
	assert.Equal(t, []relay.Permission{a, b}, due(2))
	assert.Equal(t, []relay.Permission{a, b, c}, due(10))

	a.Until, a.Version = time.Time{}, 2
	require.NoError(t, s.Put(t.Context(), a, 1))
	require.NoError(t, s.Delete(t.Context(), c.ID(), 1))
	assert.Equal(t, []relay.Permission{b}, due(10))
}

func countsUnanswered(t *testing.T, s relay.Store) {
	var all []relay.Permission
	for _, state := range []consent.State{consent.Pending, consent.Waiting, consent.Error, consent.Denied, consent.Granted} {
		p := permission("friends", string(state), "")
		p.State = state
		all = append(all, p)
	}
	putNew(t, s, all...)
	expect := func(want int, owner sipmsg.Identity) {
		t.Helper()
		got, err := s.Unanswered(t.Context(), owner)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	expect(2, all[0].Owner)
	expect(0, all[0].Recipient)
	all[0].State, all[0].Version = consent.Granted, 2
	require.NoError(t, s.Put(t.Context(), all[0], 1))
	expect(1, all[0].Owner)
	require.NoError(t, s.Delete(t.Context(), all[1].ID(), 1))
	expect(0, all[0].Owner)
}

func countsWithinPeriod(t *testing.T, s relay.Store) {
	for i, step := range []struct {
		name     string
		at, want int
	}{{"a", 0, 1}, {"a", 1, 2}, {"A", 50, 1}, {"a", 99, 3}, {"a", 100, 1}, {"A", 149, 2}, {"a", 199, 2}, {"a", 900, 1}} {
		got, err := s.Count(t.Context(), step.name, permissionTime(step.at), 100*time.Second)
		require.NoError(t, err)
		assert.Equal(t, step.want, got, "step %d", i)
	}
}

func givesEachCountOnce(t *testing.T, s relay.Store) {
	got, want := make([]int, 20), make([]int, 20)
	var counters sync.WaitGroup
	for i := range got {
		want[i] = i + 1
		counters.Go(func() {
			var err error
			got[i], err = s.Count(t.Context(), "nonce", permissionTime(0), time.Minute)
			assert.NoError(t, err)
		})
	}
	counters.Wait()
	assert.ElementsMatch(t, want, got)
}
