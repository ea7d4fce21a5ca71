package storetest

import (
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

// nthNumber returns one of ten thousand numbers that belong to nobody.
func nthNumber(n int) sipmsg.Identity {
	return sipmsg.MustParseIdentity(fmt.Sprintf("+1202555%04d", n))
}

func noon() time.Time {
	return time.Date(2026, time.June, 1, 12, 0, 0, 0, time.UTC)
}

// Subscribers checks a [subscriber.Store]. open returns an empty one.
func Subscribers(t *testing.T, open func(t *testing.T) subscriber.Store) {
	t.Run("gives each subscriber's latest settings, in the order of their changes", func(t *testing.T) {
		store, ctx := open(t), t.Context()
		full := subscriber.Settings{
			Level: subscriber.LevelLabel, Anonymous: subscriber.AnonymousReject,
			Allow: []subscriber.Entry{{Text: "sip:zoë@example.com"}}, Block: []subscriber.Entry{{Text: "+1900*", Expires: noon()}},
		}
		require.NoError(t, store.Put(ctx, nthNumber(1), subscriber.Settings{Level: subscriber.LevelOff}))
		require.NoError(t, store.Put(ctx, nthNumber(2), full))
		require.NoError(t, store.Put(ctx, nthNumber(1), subscriber.Settings{}))

		first, err := store.Changes(ctx, 0, 1)
		require.NoError(t, err)
		require.Len(t, first, 1)
		assert.Equal(t, subscriber.Change{Revision: first[0].Revision, Subscriber: nthNumber(2), Settings: full}, first[0])
		rest, err := store.Changes(ctx, first[0].Revision, 10)
		require.NoError(t, err)
		require.Len(t, rest, 1)
		assert.Equal(t, nthNumber(1), rest[0].Subscriber)
		cleared := rest[0].Settings
		assert.Equal(t, subscriber.Settings{}, subscriber.Settings{Level: cleared.Level, Anonymous: cleared.Anonymous})
		assert.Empty(t, append(cleared.Allow, cleared.Block...))
	})

	t.Run("hides no change from a reader who follows many writers", func(t *testing.T) {
		const writers, each = 4, 10
		store, ctx := open(t), t.Context()
		var writing sync.WaitGroup
		for w := range writers {
			writing.Go(func() {
				for i := range each {
					assert.NoError(t, store.Put(ctx, nthNumber(w*each+i), subscriber.Settings{Level: subscriber.LevelOff}))
				}
			})
		}
		done := make(chan struct{})
		go func() { writing.Wait(); close(done) }()
		seen, after := 0, int64(0)
		for last := false; !last; {
			select {
			case <-done:
				last = true
			case <-time.After(time.Millisecond):
			}
			changes, err := store.Changes(ctx, after, writers*each)
			assert.NoError(t, err)
			for _, change := range changes {
				seen, after = seen+1, change.Revision
			}
		}
		assert.Equal(t, writers*each, seen)
	})
}
