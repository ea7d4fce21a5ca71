package relay_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
)

func user(n int) string { return fmt.Sprintf("sip:user%03d@example.org", n) }

func (w *world) assertRefused(a relay.Addition, why string) {
	w.t.Helper()
	_, err := w.Add(w.t.Context(), a)
	assert.ErrorIs(w.t, err, consent.ErrRefused)
	assert.ErrorContains(w.t, err, why)
}

func TestOnlyAGrantPutsARecipientOnTheList(t *testing.T) {
	w := newWorld(t, trusting())
	expect := func(state consent.State, recipients ...string) {
		t.Helper()
		assert.Equal(t, state, w.state(bob))
		assert.Equal(t, recipients, w.recipients("", friends))
	}
	expect("")
	w.add(addition(bob))
	expect(consent.Pending)
	rule := ruleIn(t, w.flushOne())
	expect(consent.Waiting)
	w.publish(rule.Grant[0], as(bob)...)
	expect(consent.Granted, bob)
	w.publish(rule.Deny[0], as(bob)...)
	expect(consent.Denied)
	w.publish(rule.Grant[0], as(bob)...)
	expect(consent.Granted, bob)
}

func TestFailedMessageIsAnErrorAndMayBeTriedAgain(t *testing.T) {
	for _, code := range []int{0, 302, 403, 415, 480, 603} {
		w := newWorld(t, trusting())
		if w.net.answerWith(code, nil); code == 0 {
			w.net.answerWith(0, errors.New("no response"))
		}
		first := w.ask(addition(bob))
		assert.Equal(t, consent.Error, w.state(bob), code)
		w.clock.Advance(day)
		assert.Empty(t, w.flush())

		w.net.answerWith(202, nil)
		w.ask(addition(bob))
		assert.Equal(t, consent.Waiting, w.state(bob))
		assert.Equal(t, 200, w.publish(first.Grant[0], as(bob)...).Code)
	}
}

func TestAddingAgainAsksNobody(t *testing.T) {
	w := newWorld(t, trusting())
	w.ask(addition(bob))
	w.agree(addition(carol))
	assert.Equal(t, consent.Waiting, w.add(addition("sip:bob@EXAMPLE.org")))
	assert.Equal(t, consent.Granted, w.add(addition(carol)))
	assert.Empty(t, w.flush())
}

func TestRemovalDeletesThePermission(t *testing.T) {
	w := newWorld(t, trusting())
	old := w.agree(addition(bob))
	w.remove(bob)
	w.remove(bob)
	assert.Empty(t, must(w.store.Get(t.Context(), key(bob).ID())))
	assert.Equal(t, 404, w.publish(old.Grant[0], as(bob)...).Code)

	w.ask(addition(bob))
	assert.Equal(t, 404, w.publish(old.Grant[0], as(bob)...).Code, "an old grant is not for the new request")
	assert.Equal(t, 200, w.publish(old.Deny[0], as(bob)...).Code, "an old denial holds")
	assert.Equal(t, consent.Denied, w.state(bob))
}

func TestDenialOutlastsRemovalAndTime(t *testing.T) {
	w := newWorld(t, trusting())
	w.publish(w.ask(addition(bob)).Deny[0], as(bob)...)
	for _, spelling := range []string{bob, "sips:b%6Fb@Example.ORG;transport=tcp"} {
		w.remove(bob)
		assert.Empty(t, w.state(bob))
		w.clock.Advance(1000 * day)
		assert.Empty(t, w.flush())
		assert.Equal(t, consent.Denied, w.add(addition(spelling)))
		assert.Empty(t, w.flush())
	}
}

func TestGrantDoesNotMoveToAnotherAddressOfTheSameIdentity(t *testing.T) {
	const own, victim = "sip:+12025550123@example.net", "sip:+12025550123@carrier.example"
	w := newWorld(t, relay.Config{})
	rule := w.ask(addition(own))
	require.Equal(t, 200, w.publish(rule.Grant[0]).Code)

	agreed, _, err := w.Check(t.Context(), id(""), id(friends), uri(victim))
	require.NoError(t, err)
	assert.Equal(t, []string{own}, urisOf(agreed))

	assert.Equal(t, consent.Pending, w.add(addition(victim)))
	assert.Equal(t, 404, w.publish(rule.Grant[0]).Code)
	assert.Empty(t, w.recipients("", friends))
}

func TestUnusableRecipientsAreRefused(t *testing.T) {
	w := newWorld(t, relay.Config{})
	w.assertRefused(addition("mailto:bob@example.org"), "not a SIP")
	w.assertRefused(addition(bob+"?Subject=buy"), "headers")
	w.assertRefused(addition(friends), "its own target")
	w.assertRefused(addition("tel:+12025550123"), "no SIPS URI")
	w.assertRefused(addition("sip:"+strings.Repeat("a", 300)+"@example.org"), "256 bytes")
	w.assertRefused(relay.Addition{Owner: id(alice)}, "not a SIP")
	_, err := w.Add(t.Context(), relay.Addition{Recipient: uri(bob)})
	assert.ErrorContains(t, err, "Owner")
	assert.Empty(t, w.flush())

	w.add(addition(bob))
	w.assertRefused(relay.Addition{Owner: id(carol), Target: id(friends), Recipient: uri(bob)}, "another owner")
}

func TestOneRecipientIsAskedOnlySoOften(t *testing.T) {
	w := newWorld(t, relay.Config{MaxAsks: 3})
	other := w.node(relay.Config{MaxAsks: 3})
	for range 3 {
		w.ask(addition(bob))
		w.remove(bob)
	}
	other.assertRefused(relay.Addition{Owner: id(carol), Target: id("sip:club@example.com"), Recipient: uri(bob)}, "3 requests to one recipient")
	w.ask(addition(carol))
	w.clock.Advance(day)
	w.ask(addition(bob))
}

func TestOwnerHasOnlySoManyPending(t *testing.T) {
	w := newWorld(t, relay.Config{MaxPending: 5})
	var added atomic.Int32
	var clients sync.WaitGroup
	for i := range 50 {
		clients.Go(func() {
			if _, err := w.Add(t.Context(), addition(user(i))); err == nil {
				added.Add(1)
			}
		})
	}
	clients.Wait()
	assert.EqualValues(t, 5, added.Load())
	asked := w.flush()
	w.assertRefused(addition(bob), "5 recipients have yet to answer")
	w.publish(ruleIn(t, asked[0]).Grant[0])
	w.ask(addition(bob))
}

func TestRemovingDoesNotLetAnOwnerAskEveryone(t *testing.T) {
	w := newWorld(t, relay.Config{MaxAdditions: 4})
	for i := range 4 {
		w.ask(addition(user(i)))
		w.remove(user(i))
	}
	w.assertRefused(addition(bob), "4 additions by one owner")
}
