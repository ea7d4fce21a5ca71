package relay_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// losses is an observer of the copies that fail.
type losses struct {
	mu     sync.Mutex
	events []relay.Event
}

func (l *losses) config() relay.Config {
	config := trusting()
	config.Now, config.MaxAsks = time.Now, 100
	config.Observe = func(_ context.Context, e relay.Event) {
		l.mu.Lock()
		defer l.mu.Unlock()
		if e.Reason == "unforwarded" {
			l.events = append(l.events, e)
		}
	}
	return config
}

func (w *world) write(list string, text any) int {
	return w.forward(siptest.Message(fmt.Sprint(text), siptest.To(list)))
}

// onlyBobAnswers takes up to 20 ms for each of his, and returns their texts in order of arrival.
func (w *world) onlyBobAnswers() *[]string {
	var mu sync.Mutex
	texts := new([]string)
	w.net.respond = func(ctx context.Context, req *sipmsg.RawRequest) (int, error) {
		if req.RequestURI() != bob {
			return neverAnswer(ctx, req)
		}
		time.Sleep(rand.N(20 * time.Millisecond))
		mu.Lock()
		defer mu.Unlock()
		*texts = append(*texts, string(req.Body()))
		return 200, ctx.Err()
	}
	return texts
}

func TestSilentListsLeaveRoomAndMessagesKeepTheirOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lost losses
		config := lost.config()
		config.MaxForwarding = 1000
		w := newWorld(t, config)
		w.agree(addition(bob))
		list := func(n int) string { return fmt.Sprintf("sip:list%d@example.com", n) }
		for i := range 50 {
			w.agree(relay.Addition{Owner: id(carol), Target: id(list(i / 5)), Recipient: uri(user(i % 5))})
		}
		texts, stop := w.onlyBobAnswers(), w.run()
		silent := 0
		for n := range 10 {
			for w.write(list(n), "Anyone?") == 202 {
				silent += 5
			}
		}
		assert.InDelta(t, 667, silent, 10, "one owner's share")

		var want []string
		for i := range 100 {
			assert.Equal(t, 202, w.write(friends, i))
			want = append(want, fmt.Sprint(i))
		}
		time.Sleep(81 * time.Second)
		assert.Equal(t, 202, w.write(list(0), "Again"), "the silent ones' copies have been given up")
		stop()
		assert.Equal(t, want, *texts)
		assert.Equal(t, silent+5, len(lost.events))
	})
}

func TestShutdownFinishesOrReportsWhatWasAccepted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var lost losses
		w := newWorld(t, lost.config())
		w.agree(addition(bob))
		w.agree(addition(carol))
		texts, stop := w.onlyBobAnswers(), w.run()
		for i := range 20 {
			assert.Equal(t, 202, w.write(friends, i))
		}
		began := time.Now()
		time.AfterFunc(time.Second, func() { assert.Equal(t, 503, w.write(friends, "While it stops")) })
		stop()
		assert.Equal(t, 5*time.Second, time.Since(began))
		assert.Equal(t, 503, w.write(friends, "Afterwards"))
		assert.Len(t, *texts, 20)
		assert.Len(t, lost.events, 20)
		for _, e := range lost.events {
			assert.Equal(t, key(carol), e.Key)
			assert.Equal(t, id(alice), e.Owner)
			assert.Error(t, e.Err)
		}
	})
}

func TestSilentRecipientsOfOneOwnerDoNotKeepOthersFromBeingAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := trusting()
		config.Now, config.MaxAsking, config.MaxPending = time.Now, 20, 300
		w := newWorld(t, config)
		texts := w.onlyBobAnswers()
		for i := range 300 {
			w.add(relay.Addition{Owner: id(carol), Target: id("sip:silent@example.com"), Recipient: uri(user(i))})
		}
		stop := w.run()
		time.Sleep(time.Second)
		w.add(addition(bob))
		time.Sleep(time.Second)
		stop()
		assert.Equal(t, 1, len(*texts))
	})
}

func TestSlowMemberDoesNotJamTheList(t *testing.T) {
	for name, code := range map[string]int{"a proxy gives up for them": 408, "they answer late": 200} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var lost losses
				config := lost.config()
				config.MaxForwarding = 100
				w := newWorld(t, config)
				w.agree(addition(bob))
				w.agree(addition(carol))
				texts := w.onlyBobAnswers()
				bobs := w.net.respond
				w.net.respond = func(ctx context.Context, req *sipmsg.RawRequest) (int, error) {
					if req.RequestURI() == bob {
						return bobs(ctx, req)
					}
					time.Sleep(30 * time.Second)
					return code, nil
				}
				stop := w.run()
				for i := range 200 {
					require.Equal(t, 202, w.write(friends, i), i)
					time.Sleep(5 * time.Second)
				}
				stop()
				assert.Len(t, *texts, 200)
			})
		})
	}
}
