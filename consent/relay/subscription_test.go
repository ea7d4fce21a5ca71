package relay_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func subscribe(options ...siptest.Option) *sipmsg.RawRequest {
	req := siptest.Request("SUBSCRIBE", append(options, siptest.To(friends))...)
	if req.Values("Event") == nil {
		set(req, "Event", consent.EventPackage)
	}
	return set(req, "Contact", "<sip:alice@192.0.2.1>")
}

func set(req *sipmsg.RawRequest, name, value string) *sipmsg.RawRequest {
	req.RemoveHeader(name)
	return must(req, req.AddHeader(name, value))
}

// subscribed starts a subscription, and turns the request into its refresh.
func (w *world) subscribed(req *sipmsg.RawRequest) sipmsg.Reply {
	w.t.Helper()
	reply := w.filter(req).Reply
	require.Equal(w.t, 200, reply.Code)
	set(set(req, "To", "<"+friends+">;tag="+reply.ToTag), "CSeq", "2 SUBSCRIBE")
	return reply
}

func statesIn(t *testing.T, notify *sipmsg.RawRequest) (states []string) {
	t.Helper()
	require.Equal(t, "NOTIFY", notify.Method())
	require.Equal(t, consent.ListsType, value(notify, "Content-Type"))
	for _, e := range must(consent.ParseResourceLists(notify.Body())).Entries() {
		states = append(states, e.URI.User()+" "+string(e.State))
	}
	return states
}

func ownedByAlice() relay.Config {
	config := trusting()
	config.Owner = func(context.Context, sipmsg.Identity) (sipmsg.Identity, bool, error) { return id(alice), true, nil }
	return config
}

func TestNotifyHasFullStateAndKeepsItsDistance(t *testing.T) {
	w := newWorld(t, trusting())
	ofBob, ofCarol := w.ask(addition(bob)), w.ask(addition(carol))
	w.ask(addition(dave))
	w.subscribed(subscribe(as(alice)...))
	assert.Equal(t, []string{"bob waiting", "carol waiting", "dave waiting"}, statesIn(t, w.flushOne()))

	w.publish(ofBob.Grant[0], as(bob)...)
	w.clock.Advance(4999 * time.Millisecond)
	assert.Empty(t, w.flush())
	w.clock.Advance(time.Millisecond)
	assert.Equal(t, []string{"bob granted", "carol waiting", "dave waiting"}, statesIn(t, w.flushOne()))

	w.clock.Advance(time.Minute)
	assert.Empty(t, w.flush(), "nothing has changed")
	w.publish(ofCarol.Deny[0], as(carol)...)
	assert.Equal(t, []string{"carol denied", "dave waiting"}, statesIn(t, w.flushOne()), "a final state is told once")

	other := w.node(trusting())
	other.publish(ofBob.Deny[0], as(bob)...)
	other.remove(dave)
	w.clock.Advance(5 * time.Second)
	assert.Equal(t, []string{"bob denied"}, statesIn(t, w.flushOne()), "changed on another node")
}

func TestNotifyBelongsToTheDialog(t *testing.T) {
	for _, event := range []string{consent.EventPackage, "pending-additions;id=7"} {
		w := newWorld(t, ownedByAlice())
		req := subscribe(as(alice, siptest.Header("Event", event), siptest.Header("Record-Route", "<sip:p1.example.com;lr>, <sip:p2.example.com;lr>"))...)
		reply := w.subscribed(req)
		assert.Equal(t, "3600", reply.Value("Expires"))
		notify := w.flushOne()
		assert.Empty(t, statesIn(t, notify))
		assert.Equal(t, "sip:alice@192.0.2.1", notify.RequestURI())
		assert.Equal(t, []string{"<sip:p1.example.com;lr>", "<sip:p2.example.com;lr>"}, notify.Values("Route"))
		for name, want := range map[string]string{
			"From": value(req, "To"), "To": value(req, "From"), "Call-ID": value(req, "Call-ID"), "CSeq": "1 NOTIFY",
			"Event": event, "Subscription-State": "active;expires=3600", "Contact": reply.Value("Contact"),
		} {
			assert.Equal(t, want, value(notify, name), name)
		}
	}
}

func TestSubscriptionBySIPSStaysSecure(t *testing.T) {
	w := newWorld(t, ownedByAlice())
	reply := w.subscribed(set(subscribe(as(alice)...), "Contact", "<sips:alice@192.0.2.1>"))
	notify := w.flushOne()
	assert.Equal(t, "sips:alice@192.0.2.1", notify.RequestURI())
	assert.Equal(t, "<sips:example.com>", reply.Value("Contact"))
	assert.Equal(t, "<sips:example.com>", value(notify, "Contact"))
}

func TestSubscriptionIsRefreshedAndEnds(t *testing.T) {
	w := newWorld(t, ownedByAlice())
	req := subscribe(as(alice, siptest.Header("Expires", "7200"))...)
	assert.Equal(t, "3600", w.subscribed(req).Value("Expires"))
	w.flushOne()

	set(set(req, "Expires", "60"), "Contact", "<sip:alice@192.0.2.2>")
	assert.Equal(t, "60", w.filter(req).Reply.Value("Expires"))
	notify := w.flushOne()
	assert.Equal(t, "sip:alice@192.0.2.2", notify.RequestURI())
	assert.Equal(t, "2 NOTIFY", value(notify, "CSeq"))
	assert.Equal(t, "active;expires=60", value(notify, "Subscription-State"))

	assert.Equal(t, 500, w.filter(set(req, "CSeq", "1 SUBSCRIBE")).Reply.Code)
	assert.Equal(t, 403, w.filter(set(req, "P-Asserted-Identity", "<"+dave+">")).Reply.Code)
	w.clock.Advance(time.Minute)
	assert.Equal(t, "terminated;reason=timeout", value(w.flushOne(), "Subscription-State"))
	assert.Equal(t, 481, w.filter(req).Reply.Code)
}

func TestUnsubscribingAndFetchingGetOneLastNotify(t *testing.T) {
	w := newWorld(t, trusting())
	w.ask(addition(bob))
	req := subscribe(as(alice)...)
	w.subscribed(req)
	w.flushOne()
	for _, last := range []*sipmsg.RawRequest{req, subscribe(as(alice)...)} {
		assert.Equal(t, 200, w.filter(set(last, "Expires", "0")).Reply.Code)
		notify := w.flushOne()
		assert.Equal(t, []string{"bob waiting"}, statesIn(t, notify))
		assert.Contains(t, value(notify, "Subscription-State"), "terminated")
	}
	w.remove(bob)
	w.clock.Advance(time.Minute)
	assert.Empty(t, w.flush())
}

func TestFailedNotifyEndsTheSubscription(t *testing.T) {
	w := newWorld(t, ownedByAlice())
	req := subscribe(as(alice)...)
	w.subscribed(req)
	w.net.answerWith(481, nil)
	w.flushOne()
	assert.Equal(t, 481, w.filter(req).Reply.Code)
}

func TestOwedNotifyWaitsForTheStore(t *testing.T) {
	w := newWorld(t, ownedByAlice())
	req := subscribe(as(alice)...)
	w.subscribed(req)
	w.flushOne()
	w.filter(req)
	w.store.down.Store(true)
	assert.ErrorIs(t, w.Flush(t.Context()), relay.ErrUnavailable)
	w.store.down.Store(false)
	w.clock.Advance(5 * time.Second)
	assert.Empty(t, statesIn(t, w.flushOne()))
}

func TestWhoMaySubscribe(t *testing.T) {
	w := newWorld(t, trusting())
	w.ask(addition(bob))
	for _, tt := range []struct {
		want    int
		options []siptest.Option
	}{
		{401, []siptest.Option{siptest.From(alice)}},
		{403, as(bob)},
		{406, as(alice, siptest.Header("Accept", "application/resource-lists-diff+xml"))},
	} {
		assert.Equal(t, tt.want, w.filter(subscribe(tt.options...)).Reply.Code)
	}
	assert.Equal(t, sipmsg.Pass, w.filter(subscribe(siptest.Header("Event", "presence"))).Action)
	assert.Empty(t, w.flush())

	w.ask(relay.Addition{Owner: id(dave), Target: id(friends), Recipient: uri(carol)})
	w.subscribed(subscribe(as(dave, siptest.Header("Accept", "application/resource-lists-diff+xml, Application/Resource-Lists+XML;q=0.5"))...))
	assert.Equal(t, []string{"carol waiting"}, statesIn(t, w.flushOne()))
}

func TestSubscriptionsAreBounded(t *testing.T) {
	config := trusting()
	config.MaxSubscriptions = 20
	w := newWorld(t, config)
	var codes []int
	for i := range 11 {
		for range 3 {
			codes = append(codes, w.filter(subscribe(as(user(i), siptest.Target(user(i)))...)).Reply.Code)
		}
	}
	assert.Equal(t, append(slices.Repeat([]int{200, 200, 503}, 10), 503, 503, 503), codes)

	_, err := w.Filter(t.Context(), set(subscribe(as(alice)...), "Call-ID", strings.Repeat("a", 9000)))
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	_, err = w.Filter(t.Context(), set(subscribe(as(alice)...), "Contact", "<tel:+12025550100>"))
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
}
