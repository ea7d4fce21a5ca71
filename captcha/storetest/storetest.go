// Package storetest checks that a [captcha.Store] keeps its promises. If you write a store, call
// [Run] from a test of your own.
package storetest

import (
	"crypto/rand"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
)

// Lifetimes that outlast any test, and one that a test can wait for.
const (
	long  = time.Hour
	short = 50 * time.Millisecond
)

// Run runs the suite, which takes well under a second on a quick store. It calls newStore for each
// subtest. The store must go by the real clock, and need not be empty, since the keys are random.
func Run(t *testing.T, newStore func(t *testing.T) captcha.Store) {
	for _, test := range []struct {
		name string
		run  func(session)
	}{
		{"a stranger has an empty record", strangerHasEmptyRecord},
		{"a token is spent once", tokenIsSpentOnce},
		{"one of many at once spends a token", oneOfManySpends},
		{"another epoch spends nothing", otherEpochSpendsNothing},
		{"a spent token ends", spentTokenEnds},
		{"spending again does not shorten the record", respendingKeepsRecord},
		{"a pair is remembered", pairIsRemembered},
		{"a remembered pair ends", rememberedPairEnds},
		{"remembering again renews", rememberingRenews},
		{"failures add up", failuresAddUp},
		{"no failure is lost among many at once", noFailureIsLost},
		{"each failure renews the count", failureRenewsCount},
		{"failures end and start again from one", failuresEnd},
		{"the kinds of entry are apart", kindsAreApart},
	} {
		t.Run(test.name, func(t *testing.T) {
			s := session{T: t, store: newStore(t)}
			rand.Read(s.shard[:])
			test.run(s)
		})
	}
}

// A session calls a store for one caller, and fails the test on any error.
type session struct {
	*testing.T
	store captcha.Store
	shard [2]byte
}

func (s session) newKey() (key captcha.Key) {
	rand.Read(key[:])
	copy(key[:], s.shard[:])
	return key
}

func (s session) lookup(pair, suspect captcha.Key) captcha.Record {
	s.Helper()
	record, err := s.store.Lookup(s.Context(), pair, suspect)
	require.NoError(s, err)
	return record
}

func (s session) record(key captcha.Key) captcha.Record {
	s.Helper()
	return s.lookup(key, key)
}

func (s session) spend(token captcha.Key, ttl time.Duration) bool {
	s.Helper()
	first, err := s.store.Spend(s.Context(), token, s.record(token).Epoch, ttl)
	require.NoError(s, err)
	return first
}

func (s session) remember(pair captcha.Key, ttl time.Duration) {
	s.Helper()
	require.NoError(s, s.store.Remember(s.Context(), pair, ttl))
}

func (s session) fail(suspect captcha.Key, ttl time.Duration) int {
	s.Helper()
	failures, err := s.store.Fail(s.Context(), suspect, ttl)
	require.NoError(s, err)
	return failures
}

// await polls on the test's own goroutine, where a failed call may end the test.
func (s session) await(what string, done func() bool) {
	s.Helper()
	poll := time.NewTicker(short / 5)
	defer poll.Stop()
	for deadline := time.Now().Add(10 * time.Second); !done(); <-poll.C {
		if time.Now().After(deadline) {
			s.Fatalf("%s did not happen", what)
		}
	}
}

// outwaitShort returns when the store has let a short lifetime pass.
func (s session) outwaitShort() {
	s.Helper()
	timer := s.newKey()
	s.remember(timer, short)
	s.await("the end of a remembered pair", func() bool { return !s.record(timer).Remembered })
}
