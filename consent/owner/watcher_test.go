package owner_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

var friends = uri("sip:friends@example.com")

// A scene is Alice's watcher and a relay, joined without a network. Carol cannot be reached.
type scene struct {
	*owner.Watcher
	t          *testing.T
	store      relay.Store
	relay      atomic.Pointer[relay.Relay]
	stopRelay  func()
	lastNotify atomic.Pointer[sipmsg.RawRequest]
	changes    chan string
}

func run(t *testing.T, run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(t, run(ctx)) })
	stop = func() { cancel(); running.Wait() }
	t.Cleanup(stop)
	return stop
}

func respond(v sipmsg.Verdict, err error) (sipmsg.Response, error) {
	if err != nil {
		return nil, err
	}
	if v.Action == sipmsg.Pass {
		v.Reply = sipmsg.Reply{Code: 481, Reason: "No Such Subscription"}
	}
	return sipmsg.NewResponse(v.Reply)
}

func newScene(t *testing.T) *scene {
	s := &scene{t: t, store: relay.NewMemoryStore(), changes: make(chan string, 100)}
	toRelay := sipmsg.SenderFunc(func(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		out.Headers = append(out.Headers, sipmsg.Header{Name: "P-Asserted-Identity", Value: "<" + alice.String() + ">"}, sipmsg.Header{Name: "Contact", Value: "<sip:192.0.2.1>"})
		return respond(s.relay.Load().Filter(ctx, must(sipmsg.NewRequest(out, siptest.Invite(siptest.Source("192.0.2.1")).Origin()))))
	})
	s.Watcher = must(owner.NewWatcher(toRelay, alice, friends, owner.WatcherConfig{
		Observe: func(_ context.Context, member sipmsg.Identity, state consent.State) {
			s.changes <- member.URI().User() + " " + string(state)
		},
	}))
	s.startRelay()
	return s
}

func (s *scene) startRelay() {
	fromRelay := sipmsg.SenderFunc(func(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		if out.Method == "NOTIFY" {
			s.lastNotify.Store(must(sipmsg.NewRequest(out, sipmsg.Origin{})))
			return respond(s.Filter(ctx, s.lastNotify.Load()))
		}
		return sipmsg.NewResponse(sipmsg.Reply{Code: map[bool]int{true: 200, false: 480}[out.URI == bob.String()], Reason: "Test"})
	})
	r := must(relay.New("example.com", s.store, seal.NewKeyring(), fromRelay, relay.Config{Trust: sipmsg.Trust{Networks: must(sipmsg.ParseNetworks("192.0.2.1"))}}))
	s.relay.Store(r)
	s.stopRelay = run(s.t, r.Run)
}

func (s *scene) add(member sipmsg.URI) {
	must(s.relay.Load().Add(s.t.Context(), relay.Addition{Owner: alice.Identity(), Target: friends.Identity(), Recipient: member}))
	time.Sleep(time.Second)
}

func (s *scene) remove(member sipmsg.URI) {
	require.NoError(s.t, s.relay.Load().Remove(s.t.Context(), relay.Key{Target: friends.Identity(), Recipient: member.Identity()}))
}

func TestWatcherFollowsThroughRefreshesAndARestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.add(bob)
		stop := run(t, s.Run)
		assert.Equal(t, "bob waiting", <-s.changes)
		first := s.lastNotify.Load()

		time.Sleep(time.Hour + time.Minute)
		s.add(carol)
		assert.Equal(t, consent.Error, must(s.Wait(t.Context(), carol.Identity())))
		assert.Equal(t, first.Values("Call-ID"), s.lastNotify.Load().Values("Call-ID"), "it is the same subscription")
		assert.Equal(t, 500, must(s.Filter(t.Context(), first)).Reply.Code, "an old NOTIFY undoes nothing")
		s.remove(bob)
		time.Sleep(10 * time.Second)
		assert.Equal(t, map[sipmsg.Identity]consent.State{carol.Identity(): consent.Error}, s.States(), "a final state is told only once")

		s.stopRelay()
		s.startRelay()
		s.remove(carol)
		s.add(bob)
		time.Sleep(6 * time.Minute)
		assert.Equal(t, map[sipmsg.Identity]consent.State{bob.Identity(): consent.Waiting}, s.States())

		stop()
		time.Sleep(time.Second)
		assert.Contains(t, s.lastNotify.Load().Values("Subscription-State")[0], "terminated")
	})
}

func TestWatcherTakesOnlyItsOwnDialog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newScene(t)
		s.add(bob)
		run(t, s.Run)
		<-s.changes
		for name, value := range map[string]string{"Call-ID": "other", "To": "<sip:alice@example.com>;tag=x", "From": "<sip:friends@example.com>;tag=fork"} {
			forged := must(sipmsg.ParseRequest(s.lastNotify.Load().AppendTo(nil), sipmsg.Origin{}))
			forged.RemoveHeader(name)
			require.NoError(t, forged.AddHeader(name, value))
			assert.Equal(t, sipmsg.Pass, must(s.Filter(t.Context(), forged)).Action, name)
		}
	})
}

func TestWatcherOfAnothersListIsRefused(t *testing.T) {
	err := newScene(t).Run(t.Context())
	assert.ErrorIs(t, err, consent.ErrRefused)
	assert.ErrorContains(t, err, "403")
}
