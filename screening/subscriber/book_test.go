package subscriber_test

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

var (
	id    = sipmsg.MustParseIdentity
	alice = id("+12025550100")
)

func newBook(t testing.TB, store subscriber.Store, config subscriber.Config) *subscriber.Book {
	book, err := subscriber.New(store, config)
	require.NoError(t, err)
	return book
}

func entries(texts ...string) (list []subscriber.Entry) {
	for _, text := range texts {
		list = append(list, subscriber.Entry{Text: text})
	}
	return list
}

func ruleFor(book *subscriber.Book, caller string, proof sipmsg.Proof, others ...sipmsg.Caller) sipguard.Rule {
	ruling, _ := book.Judge(context.Background(), &sipmsg.Attempt{Caller: sipmsg.Caller{Identity: id(caller), Proof: proof}, Others: others, Callee: alice})
	return ruling.Rule
}

func TestBlockThenWithheldThenAllow(t *testing.T) {
	plan, err := dialplan.New("US")
	require.NoError(t, err)
	book := newBook(t, subscriber.NewMemoryStore(), subscriber.Config{Plan: plan, AllowProof: sipmsg.Asserted})
	require.NoError(t, book.Set(t.Context(), alice, subscriber.Settings{
		Anonymous: subscriber.AnonymousReject, Allow: entries("+1303*", "+1900*"), Block: entries("(303) 555-0166", "+1900*", "!+19005550100"),
	}))
	assert.Equal(t, subscriber.RuleBlock, ruleFor(book, "+13035550166", sipmsg.Signed))
	assert.Equal(t, subscriber.RuleBlock, ruleFor(book, "+13035550111", sipmsg.Signed, sipmsg.Caller{Identity: id("+13035550166")}))
	assert.Equal(t, subscriber.RuleAnonymous, ruleFor(book, "+13035550111", sipmsg.Asserted, sipmsg.Caller{Identity: id("sip:anonymous@anonymous.invalid")}))
	assert.Equal(t, subscriber.RuleAllow, ruleFor(book, "+19005550100", sipmsg.Asserted))
	assert.Empty(t, ruleFor(book, "+13035550111", sipmsg.Claimed), "too little proof")
	_, decides := book.Judge(t.Context(), &sipmsg.Attempt{Caller: sipmsg.Caller{Identity: id("+13035550166")}, Callee: id("+12025550101")})
	assert.False(t, decides, "another subscriber")
}

func TestEntriesExpireOneByOne(t *testing.T) {
	var clock siptest.Clock
	book := newBook(t, subscriber.NewMemoryStore(), subscriber.Config{Now: clock.Now})
	require.NoError(t, book.Set(t.Context(), alice, subscriber.Settings{
		Allow: []subscriber.Entry{{Text: "+1303*", Expires: clock.Now().Add(2 * time.Hour)}},
		Block: []subscriber.Entry{{Text: "+13035550166", Expires: clock.Now().Add(time.Hour)}},
	}))
	for _, want := range []sipguard.Rule{subscriber.RuleBlock, subscriber.RuleAllow, ""} {
		assert.Equal(t, want, ruleFor(book, "+13035550166", sipmsg.Claimed))
		clock.Advance(time.Hour)
	}
	assert.Empty(t, book.Get(alice).Allow)
}

func TestLevelCapsAnalytics(t *testing.T) {
	book := newBook(t, subscriber.NewMemoryStore(), subscriber.Config{DefaultLevel: subscriber.LevelLabel})
	for level, want := range map[string]sipguard.Severity{
		"default": sipguard.SeverityLabel, "off": sipguard.SeverityPass, "label": sipguard.SeverityLabel,
		"challenge": sipguard.SeverityChallenge, "block": sipguard.SeverityBlock,
	} {
		var settings subscriber.Settings
		require.NoError(t, json.Unmarshal([]byte(`{"level":"`+level+`"}`), &settings))
		require.NoError(t, book.Set(t.Context(), alice, settings))
		assert.Equal(t, want, book.Ceiling(alice), level)
	}
	assert.Equal(t, sipguard.SeverityBlock, newBook(t, subscriber.NewMemoryStore(), subscriber.Config{}).Ceiling(alice))
}

func TestBadSettingsChangeNothing(t *testing.T) {
	book := newBook(t, subscriber.NewMemoryStore(), subscriber.Config{MaxEntries: 2})
	for says, settings := range map[string]subscriber.Settings{
		"allow, entry 2": {Allow: entries("+1303*", "202 555 0100")},
		"has 3 entries":  {Block: entries("+1*", "+2*", "+3*")},
		"block, entry 1": {Block: entries("sip:" + strings.Repeat("x", 300) + "@example.com")},
		"not a level":    {Level: 9},
	} {
		err := book.Set(t.Context(), alice, settings)
		assert.ErrorIs(t, err, subscriber.ErrInvalid)
		assert.ErrorContains(t, err, says)
	}
	assert.ErrorIs(t, book.Set(t.Context(), sipmsg.Identity{}, subscriber.Settings{}), subscriber.ErrInvalid)
	assert.Zero(t, book.Stats().Subscribers)
}

// flaky is a store that can be down.
type flaky struct {
	subscriber.Store
	down atomic.Bool
}

func (f *flaky) Changes(ctx context.Context, after int64, limit int) ([]subscriber.Change, error) {
	if f.down.Load() {
		return nil, errors.New("down")
	}
	return f.Store.Changes(ctx, after, limit)
}

func TestChangeReachesAnotherNodeWithinFiveSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &flaky{Store: subscriber.NewMemoryStore()}
		here, there := newBook(t, store, subscriber.Config{}), newBook(t, store, subscriber.Config{})
		go there.Run(t.Context())
		synctest.Wait()
		for i := range 2500 {
			require.NoError(t, here.Set(t.Context(), id("+1"+strconv.Itoa(i)), subscriber.Settings{Level: subscriber.LevelOff}))
		}
		require.NoError(t, here.Set(t.Context(), alice, subscriber.Settings{Block: entries("+1900*")}))
		time.Sleep(5 * time.Second)
		assert.Equal(t, subscriber.RuleBlock, ruleFor(there, "+19005550100", sipmsg.Claimed))

		store.down.Store(true)
		require.NoError(t, here.Set(t.Context(), alice, subscriber.Settings{}))
		time.Sleep(time.Hour)
		assert.Equal(t, subscriber.RuleBlock, ruleFor(there, "+19005550100", sipmsg.Claimed), "what was last known")
		assert.Positive(t, there.Stats().Failures)
		store.down.Store(false)
		time.Sleep(5 * time.Second)
		assert.Empty(t, ruleFor(there, "+19005550100", sipmsg.Claimed))
		assert.Equal(t, 2500, there.Stats().Subscribers)
	})
}

// forgetful stores nothing, so that a benchmark holds only the book.
type forgetful struct{ subscriber.Store }

func (forgetful) Put(context.Context, sipmsg.Identity, subscriber.Settings) error { return nil }

// Every subscriber has both lists, and each lookup is of another, so that no cache helps.
func BenchmarkLookupAmongAMillion(b *testing.B) {
	book, callees := newBook(b, forgetful{}, subscriber.Config{}), make([]sipmsg.Identity, 1_000_000)
	for i := range callees {
		callees[i] = id("+" + strconv.Itoa(12022000000+i))
		require.NoError(b, book.Set(b.Context(), callees[i], subscriber.Settings{Level: subscriber.LevelLabel, Allow: entries("+13035550111"), Block: entries("+1900*")}))
	}
	rand.Shuffle(len(callees), func(i, j int) { callees[i], callees[j] = callees[j], callees[i] })
	a := &sipmsg.Attempt{Caller: sipmsg.Caller{Identity: id("+13035550166")}, Time: time.Now()}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		a.Callee = callees[i%len(callees)]
		if _, decides := book.Judge(b.Context(), a); decides || book.Ceiling(a.Callee) != sipguard.SeverityLabel {
			b.Fatal("wrong ruling")
		}
	}
}
