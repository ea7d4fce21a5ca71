package relay_test

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// run starts the relay in a synctest bubble, and returns the function that stops it.
func (w *world) run() (stop func()) {
	ctx, cancel := context.WithCancel(w.t.Context())
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(w.t, w.Run(ctx)) })
	stop = func() { cancel(); running.Wait() }
	w.t.Cleanup(stop)
	return stop
}

func neverAnswer(ctx context.Context, _ *sipmsg.RawRequest) (int, error) {
	<-ctx.Done()
	return 0, ctx.Err()
}

func TestGrantIsRenewedOrDeleted(t *testing.T) {
	config := trusting()
	config.RenewAfter, config.AnswerWithin = 100*day, 8*day
	w := newWorld(t, config)
	w.agree(addition(bob))
	w.clock.Advance(100*day - time.Second)
	assert.Empty(t, w.flush())
	w.clock.Advance(time.Second)
	renewal := w.flushOne()
	assert.Contains(t, textIn(t, renewal), "It ends on 17 September 2026")
	w.clock.Advance(7 * day)
	assert.Empty(t, w.flush())
	w.publish(ruleIn(t, renewal).Grant[0], as(bob)...)

	// A renewal that cannot be delivered is tried again, and the grant holds meanwhile.
	w.net.answerWith(480, nil)
	w.clock.Advance(100 * day)
	for range 4 {
		w.flushOne()
		assert.Equal(t, []string{bob}, w.recipients("", friends))
		w.clock.Advance(2 * day)
	}
	assert.Empty(t, w.recipients("", friends))
	assert.Empty(t, w.flush())
	assert.Empty(t, must(w.store.List(t.Context(), id(friends))))
}

func TestUnansweredRequestLapses(t *testing.T) {
	w := newWorld(t, trusting())
	rule := w.ask(addition(bob))
	w.clock.Advance(30 * day)
	assert.Equal(t, 404, w.publish(rule.Grant[0], as(bob)...).Code)
	assert.Empty(t, w.flush())
	assert.Empty(t, must(w.store.List(t.Context(), id(friends))))
}

func TestInterruptedRequestIsSentByOneNode(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := relay.Config{Now: time.Now}
		first := newWorld(t, config)
		first.net.respond = neverAnswer
		stop := first.run()
		first.add(addition(bob))
		time.Sleep(time.Second)
		require.Len(t, first.net.take(), 1)

		others := []*world{first.node(config), first.node(config), first.node(config)}
		sent := func() (n int) {
			for _, w := range others {
				n += len(w.net.take())
			}
			return n
		}
		for _, w := range others {
			w.run()
		}
		time.Sleep(25 * time.Second)
		assert.Zero(t, sent(), "the first node is still waiting")
		stop()
		assert.Equal(t, consent.Pending, first.state(bob))
		time.Sleep(8 * time.Second)
		assert.Equal(t, 1, sent())
		time.Sleep(time.Minute)
		assert.Zero(t, sent())
		assert.Equal(t, consent.Waiting, first.state(bob))
	})
}

func TestSilentRecipientsDoNotPileUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, relay.Config{Now: time.Now, MaxAsking: 2})
		w.net.respond = neverAnswer
		for i := range 3 {
			w.add(addition(user(i)))
		}
		w.run()
		time.Sleep(30 * time.Second)
		assert.Len(t, w.net.take(), 2)
		time.Sleep(time.Minute)
		assert.Len(t, w.net.take(), 1)
		for i := range 3 {
			assert.Equal(t, consent.Error, w.state(user(i)))
		}
	})
}

func TestRunSendsEverythingSoonAndOutlastsTheStore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := ownedByAlice()
		config.Now = time.Now
		w := newWorld(t, config)
		w.run()
		soon := func() *sipmsg.RawRequest {
			t.Helper()
			time.Sleep(200 * time.Millisecond)
			sent := w.net.take()
			require.Len(t, sent, 1)
			return sent[0]
		}
		w.add(addition(bob))
		w.publish(ruleIn(t, soon()).Grant[0], as(bob)...)
		w.forward(siptest.Message("Hello", siptest.To(friends)))
		assert.Equal(t, "Hello", string(soon().Body()))

		w.add(addition(carol))
		w.store.down.Store(true)
		time.Sleep(time.Minute)
		assert.Empty(t, w.net.take())
		w.store.down.Store(false)
		w.subscribed(subscribe(as(alice)...))
		time.Sleep(200 * time.Millisecond)
		assert.Len(t, w.net.take(), 2)
	})
}
