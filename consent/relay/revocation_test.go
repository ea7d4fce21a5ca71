package relay_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestWaitingCopyIsNotSentOnceConsentHasEnded(t *testing.T) {
	denying := func(a relay.Addition) func(*world) sipmsg.URI {
		return func(w *world) sipmsg.URI { return w.ask(a).Deny[0] }
	}
	for name, tt := range map[string]struct {
		other func(*world) sipmsg.URI // the denial of a further permission
		sent  int
	}{
		"the grant itself": {},
		"any target":       {denying(relay.Addition{Owner: id(alice), Recipient: uri(bob)}), 0},
		"that sender":      {denying(relay.Addition{Owner: id(alice), Target: id(friends), Recipient: uri(bob), Sender: id(carol)}), 0},
		"another sender":   {denying(relay.Addition{Owner: id(alice), Target: id(friends), Recipient: uri(bob), Sender: id(alice)}), 1},
		"another list":     {denying(relay.Addition{Owner: id(alice), Target: id("sip:work@example.com"), Recipient: uri(bob)}), 1},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, trusting())
			deny := w.agree(addition(bob)).Deny[0]
			if tt.other != nil {
				deny = tt.other(w)
			}
			require.Equal(t, 202, w.forward(siptest.Message("Hello", as(carol, siptest.To(friends))...)))
			require.Equal(t, 200, w.node(trusting()).publish(deny, as(bob)...).Code)
			assert.Len(t, w.flush(), tt.sent)
		})
	}
}

// queueBehindOne has a running relay send Bob one message, which takes him a second, while two more wait.
func queueBehindOne(t *testing.T, lost *losses) (w *world, stop func()) {
	w = newWorld(t, lost.config())
	w.agree(addition(bob))
	w.net.respond = func(context.Context, *sipmsg.RawRequest) (int, error) {
		time.Sleep(time.Second)
		return 200, nil
	}
	stop = w.run()
	synctest.Wait()
	for i := range 3 {
		require.Equal(t, 202, w.write(friends, i))
	}
	synctest.Wait()
	return w, stop
}

func TestRemovedMemberGetsOnlyWhatHasLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lost losses
		w, stop := queueBehindOne(t, &lost)
		w.remove(bob)
		stop()
		assert.Len(t, w.net.take(), 1)
		require.Len(t, lost.events, 2)
		assert.Empty(t, lost.events[0].State)
	})
}

func TestCopiesWaitForAStoreThatIsDownButNotForEver(t *testing.T) {
	for outage, sent := range map[time.Duration]int{time.Minute: 3, 3 * time.Minute: 1} {
		synctest.Test(t, func(t *testing.T) {
			var lost losses
			w, stop := queueBehindOne(t, &lost)
			w.store.down.Store(true)
			time.Sleep(outage)
			assert.Len(t, w.net.take(), 1)
			w.store.down.Store(false)
			stop()
			assert.Len(t, w.net.take(), sent-1)
			assert.Len(t, lost.events, 3-sent)
		})
	}
}
