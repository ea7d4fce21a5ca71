package relay_test

import (
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
)

func TestGrantsOutlastAJumpOfTheClock(t *testing.T) {
	for _, jump := range []time.Duration{395 * day, 3650 * day} {
		w := newWorld(t, trusting())
		w.agree(addition(bob))
		w.clock.Advance(jump)
		assert.Empty(t, w.flush())
		assert.Empty(t, w.recipients("", friends))
		w.clock.Advance(-jump)
		assert.Equal(t, consent.Granted, w.state(bob))
		assert.Equal(t, []string{bob}, w.recipients("", friends))
		w.clock.Advance(365 * day)
		assert.Equal(t, bob, w.flushOne().RequestURI(), "its renewal is asked for in time")
	}
}

func TestGrantThatWasSetAsideCanStillEnd(t *testing.T) {
	const jump = 1000 * day
	for name, end := range map[string]func(*world, consent.Rule){
		"removed": func(w *world, _ consent.Rule) { w.remove(bob) },
		"denied":  func(w *world, rule consent.Rule) { w.publish(rule.Deny[0], as(bob)...) },
		"the clock was right": func(w *world, _ consent.Rule) {
			w.clock.Advance(30 * day)
			w.flush()
			w.clock.Advance(-30 * day)
		},
	} {
		w := newWorld(t, trusting())
		rule := w.agree(addition(bob))
		w.clock.Advance(jump)
		w.flush()
		end(w, rule)
		w.clock.Advance(-jump)
		assert.Empty(t, w.recipients("", friends), name)
	}
}

func TestExpiredGrantPassesNothingBeforeItIsDeleted(t *testing.T) {
	w := newWorld(t, trusting())
	w.agree(relay.Addition{Owner: id(alice), Recipient: uri(bob)})
	w.clock.Advance(395*day - time.Hour)
	w.add(addition(bob))
	check := func() []relay.Recipient {
		agreed, _, err := w.Check(t.Context(), id(alice), id(friends), uri(bob))
		require.NoError(t, err)
		return agreed
	}
	assert.Len(t, check(), 1)
	assert.Len(t, w.recipients("", friends), 1)
	w.clock.Advance(time.Hour)
	assert.Empty(t, check())
	assert.Empty(t, w.recipients("", friends))
}

func throughJSON[T any](t *testing.T, value T) (back T) {
	require.NoError(t, json.Unmarshal(must(json.Marshal(value)), &back))
	return back
}

func TestValuesSurviveJSON(t *testing.T) {
	w := newWorld(t, trusting())
	w.agree(addition(bob))
	p := must(w.store.List(t.Context(), id(friends)))[0]
	back := throughJSON(t, p)
	assert.Equal(t, p, back)
	assert.Equal(t, p.ID(), back.ID())

	recipients := must(w.Recipients(t.Context(), id(""), id(friends)))
	assert.Equal(t, recipients, throughJSON(t, recipients))
	event := relay.Event{Key: p.Key, Reason: "undelivered", Err: errors.New("no route")}
	assert.Equal(t, event, throughJSON(t, event))
}

func TestExpiredMemberIsOffTheListWhateverElseTheyGranted(t *testing.T) {
	w := newWorld(t, trusting())
	w.ask(addition(bob))
	w.agree(relay.Addition{Owner: id(alice), Recipient: uri(bob)})
	assert.Len(t, w.recipients("", friends), 1)
	w.clock.Advance(30 * day)
	assert.Empty(t, w.recipients("", friends))
}
