package sipmsg_test

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	nearSide = "<sip:+12025550101@example.com>;tag=near"
	farSide  = "<sip:+19005550100@example.net>;tag=far"
)

// refusePremium passes whatever is inside a dialog, as every defence does.
func refusePremium(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if !sipmsg.OutsideDialog(req) || !strings.Contains(req.Values("From")[0], "+1900") {
		return sipmsg.Passed("test"), nil
	}
	verdict := sipmsg.Answered(sipmsg.Reply{Code: 608}, "test")
	verdict.Flow = func(context.Context, sipmsg.Call) error { return nil }
	return verdict, nil
}

type dialogScene struct {
	*sipmsg.Dialogs
	t     *testing.T
	clock *siptest.Clock
}

func newDialogScene(t *testing.T, config sipmsg.DialogsConfig) dialogScene {
	clock := new(siptest.Clock)
	config.Now = clock.Now
	dialogs, err := sipmsg.NewDialogs(sipmsg.FilterFunc(refusePremium), config)
	require.NoError(t, err)
	return dialogScene{dialogs, t, clock}
}

func inDialog(method, callID string, options ...siptest.Option) *sipmsg.RawRequest {
	return siptest.Request(method, append([]siptest.Option{siptest.From(farSide), siptest.To(nearSide), siptest.Header("Call-ID", callID)}, options...)...)
}

func (s dialogScene) answer(method, callID string, code int, options ...siptest.Option) {
	s.Observe(siptest.Response(inDialog(method, callID, options...), sipmsg.Reply{Code: code}))
}

func (s dialogScene) passes(method, callID string, options ...siptest.Option) bool {
	verdict, err := s.Filter(s.t.Context(), inDialog(method, callID, options...))
	require.NoError(s.t, err)
	assert.Nil(s.t, verdict.Flow, "nobody may talk inside what could be a call")
	return verdict.Action == sipmsg.Pass
}

func TestAnInventedTagGainsNothing(t *testing.T) {
	s := newDialogScene(t, sipmsg.DialogsConfig{})
	for _, method := range []string{"INVITE", "MESSAGE", "SUBSCRIBE", "REFER", "OPTIONS", "PUBLISH", "REGISTER", "invite", "NEW"} {
		assert.False(t, s.passes(method, "a"), method)
	}
	s.answer("INVITE", "refused", 486)
	s.answer("INVITE", "ringing", 180)
	s.answer("OPTIONS", "pinged", 200)
	s.answer("SUBSCRIBE", "subscribed", 200)
	for _, callID := range []string{"refused", "ringing", "pinged", "subscribed"} {
		assert.False(t, s.passes("INVITE", callID), callID)
	}
	assert.True(t, s.passes("SUBSCRIBE", "subscribed"))

	s.answer("INVITE", "real", 200)
	assert.True(t, s.passes("INVITE", "real"))
	assert.True(t, s.passes("INVITE", "real", siptest.From(`"Renamed" <tel:+1-900-555-0100>;tag=FAR`)))
	for name, change := range map[string]siptest.Option{
		"To tag":   siptest.To("<sip:+12025550101@example.com>;tag=other"),
		"From tag": siptest.From("<sip:+19005550100@example.net>;tag=other"),
		"callee":   siptest.To("<sip:+12025550102@example.com>;tag=near"),
		"caller":   siptest.From("<sip:+19005550101@example.net>;tag=far"),
	} {
		assert.False(t, s.passes("INVITE", "real", change), "another %s", name)
	}
}

func TestACallThatNobodyRemembersGoesOn(t *testing.T) {
	s := newDialogScene(t, sipmsg.DialogsConfig{Known: func(req sipmsg.Request) bool { return req.Values("Call-ID")[0] == "mine" }})
	for _, method := range []string{"ACK", "CANCEL", "BYE", "UPDATE", "INFO", "PRACK", "NOTIFY"} {
		assert.True(t, s.passes(method, "a"), method)
	}
	assert.True(t, s.passes("INVITE", "a", siptest.From(siptest.DefaultCaller)))
	assert.True(t, s.passes("INVITE", "mine"))
}

func TestAPlacedCallIsKnownFromItsAnswer(t *testing.T) {
	s := newDialogScene(t, sipmsg.DialogsConfig{})
	s.answer("INVITE", "out", 200, siptest.From(nearSide), siptest.To(farSide))
	assert.True(t, s.passes("INVITE", "out"))
	assert.True(t, s.passes("REFER", "out"))
}

func TestADialogIsForgottenWhenItEnds(t *testing.T) {
	for name, end := range map[string]func(dialogScene){
		"their BYE": func(s dialogScene) { s.passes("BYE", "a") },
		"our BYE":   func(s dialogScene) { s.answer("BYE", "a", 200, siptest.From(nearSide), siptest.To(farSide)) },
		"our 481":   func(s dialogScene) { s.answer("INVITE", "a", 481) },
		"silence":   func(s dialogScene) { s.clock.Advance(25 * time.Hour) },
	} {
		s := newDialogScene(t, sipmsg.DialogsConfig{})
		s.answer("INVITE", "a", 200)
		s.answer("INVITE", "a", 491)
		require.True(t, s.passes("INVITE", "a"))
		end(s)
		assert.False(t, s.passes("INVITE", "a"), name)
	}
}

func TestALongCallOutlastsAFlood(t *testing.T) {
	s := newDialogScene(t, sipmsg.DialogsConfig{MaxDialogs: 20})
	s.answer("INVITE", "long", 200)
	for day := range 4 {
		for i := range 200 {
			s.answer("INVITE", strconv.Itoa(1000*day+i), 200)
		}
		s.answer("INVITE", "latest", 200)
		assert.True(t, s.passes("INVITE", "latest"), "a full table still takes a call")
		s.clock.Advance(20 * time.Hour)
		s.passes("UPDATE", "long")
	}
	assert.True(t, s.passes("INVITE", "long"))
	saved, err := json.Marshal(s.Dialogs)
	require.NoError(t, err)
	assert.LessOrEqual(t, strings.Count(string(saved), `"key"`), 30)
}

func TestAFullTableIsSmall(t *testing.T) {
	testenv.SkipUnderRace(t)
	s, res := newDialogScene(t, sipmsg.DialogsConfig{}), siptest.Response(inDialog("INVITE", "a"), sipmsg.Reply{Code: 200})
	before := testenv.HeapBytes()
	for i := range 200_000 {
		s.Observe(numbered{res, strconv.Itoa(i)})
	}
	assert.Less(t, testenv.HeapBytes()-before, int64(10<<20))
	assert.True(t, s.passes("INVITE", "0"))
}

type numbered struct {
	sipmsg.Response
	callID string
}

func (r numbered) Values(name string) []string {
	if name == "Call-ID" {
		return []string{r.callID}
	}
	return r.Response.Values(name)
}

func TestDialogsOutlastARestart(t *testing.T) {
	before := newDialogScene(t, sipmsg.DialogsConfig{})
	before.answer("INVITE", "a", 200)
	saved, err := json.Marshal(before.Dialogs)
	require.NoError(t, err)
	released, err := os.ReadFile("testdata/v1/dialogs.json")
	require.NoError(t, err)
	for _, data := range [][]byte{saved, released} {
		after := newDialogScene(t, sipmsg.DialogsConfig{})
		require.NoError(t, json.Unmarshal(data, after.Dialogs))
		assert.True(t, after.passes("INVITE", "a"))
		assert.False(t, after.passes("INVITE", "b"))
	}
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"version":2}`), before.Dialogs), errors.ErrUnsupported)
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"version":1,"dialogs":[{"key":"00"}]}`), before.Dialogs), sipmsg.ErrMalformed)
	assert.ErrorContains(t, json.Unmarshal(saved, new(sipmsg.Dialogs)), "TrackDialogs")
}

func TestNewDialogsNamesWhatIsWrong(t *testing.T) {
	_, err := sipmsg.NewDialogs(sipmsg.FilterFunc(nil), sipmsg.DialogsConfig{})
	assert.ErrorContains(t, err, "filter")
	for field, config := range map[string]sipmsg.DialogsConfig{"MaxDialogs": {MaxDialogs: -1}, "Idle": {Idle: -1}} {
		_, err = sipmsg.NewDialogs(sipmsg.FilterFunc(refusePremium), config)
		assert.ErrorContains(t, err, field)
	}
}

func TestJudgeAsNewLeavesTheRequestItsTag(t *testing.T) {
	req := inDialog("INVITE", "a")
	verdict, err := sipmsg.JudgeAsNew(sipmsg.FilterFunc(refusePremium)).Filter(t.Context(), req)
	require.NoError(t, err)
	assert.Equal(t, 608, verdict.Reply.Code)
	assert.Equal(t, []string{nearSide}, req.Values("To"))
}
