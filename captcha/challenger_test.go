package captcha_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestRightAnswerPassesWithoutItsHeaders(t *testing.T) {
	for _, method := range []string{"INVITE", "MESSAGE"} {
		t.Run(method, func(t *testing.T) {
			d := newDesk(t, captcha.Config{})
			first := siptest.Request(method)
			verdict := d.filter(first)
			assert.Equal(t, sipmsg.Answer, verdict.Action)
			assert.Equal(t, 419, verdict.Reply.Code)
			assert.Equal(t, "CAPTCHA Required", verdict.Reply.Reason)
			assert.Equal(t, "application/captcha-challenge+xml", verdict.Reply.Value("Content-Type"))
			challenge, found, err := captcha.FindChallenge(siptest.Response(first, verdict.Reply))
			require.NoError(t, err)
			require.True(t, found)
			assert.Equal(t, challenge.ID, verdict.Reference)

			second := siptest.Request(method, rightAnswer(challenge))
			require.NoError(t, second.PrependHeader("CAPTCHA", `id="another proxy's";answer="1"`))
			assert.Equal(t, sipmsg.Passed("solved"), d.filter(second))
			assert.Empty(t, second.Values("Captcha"))
		})
	}
}

func TestRequestsInADialogPassUntouched(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	broken := siptest.Header("Captcha", "id=1")
	for _, req := range []sipmsg.Request{
		siptest.Request("ACK", broken), siptest.Request("CANCEL", broken),
		siptest.Request("BYE", broken, siptest.To("<sip:bob@example.com>;tag=1")),
	} {
		assert.Equal(t, sipmsg.Pass, d.filter(req).Action, req.Method())
		assert.Len(t, req.Values("Captcha"), 1)
	}
	_, err := d.Filter(t.Context(), siptest.Invite(broken))
	assert.Equal(t, 400, sipmsg.ErrorReply(err).Code)
}

func TestChallengeHasOneAttempt(t *testing.T) {
	t.Run("after a wrong answer", func(t *testing.T) {
		d := newDesk(t, captcha.Config{})
		challenge := d.challenge()
		verdict := d.invite(answering(challenge.ID, "wrong"))
		assert.Equal(t, "wrong answer", verdict.Reason)
		assert.Equal(t, 419, verdict.Reply.Code)
		assert.NotEqual(t, challenge.ID, verdict.Reference)
		assert.Equal(t, "stale challenge", d.invite(rightAnswer(challenge)).Reason)
	})
	t.Run("after a right one, although the caller is remembered", func(t *testing.T) {
		d := newDesk(t, captcha.Config{})
		answer := rightAnswer(d.challenge())
		assert.Equal(t, "solved", d.invite(answer).Reason)
		for range 10 {
			assert.Equal(t, "stale challenge", d.invite(answer).Reason)
		}
	})
	t.Run("at a node whose clock is slow", func(t *testing.T) {
		clock := new(siptest.Clock)
		d := newDesk(t, captcha.Config{Store: newMemoryStore(t, captcha.MemoryStoreConfig{Now: clock.Now})})
		answer := rightAnswer(d.challenge())
		assert.Equal(t, "solved", d.invite(answer).Reason)
		clock.Advance(3*time.Minute + 30*time.Second)
		assert.Equal(t, "stale challenge", d.invite(answer).Reason)
	})
	t.Run("after the store has lost its entries", func(t *testing.T) {
		keys := seal.NewKeyring()
		before, after := newDesk(t, captcha.Config{Keys: keys}), newDesk(t, captcha.Config{Keys: keys})
		answer := rightAnswer(before.challenge())
		assert.Equal(t, "solved", before.invite(answer).Reason)
		assert.Equal(t, "stale challenge", after.invite(answer).Reason)
	})
}

func TestOneOfManySimultaneousAnswersPasses(t *testing.T) {
	config := captcha.Config{Keys: seal.NewKeyring(), Store: newMemoryStore(t, captcha.MemoryStoreConfig{})}
	nodes := []*desk{newDesk(t, config), newDesk(t, config)}
	answer := rightAnswer(nodes[0].challenge())
	var passes atomic.Int32
	var group sync.WaitGroup
	for i := range 100 {
		group.Go(func() {
			verdict, err := nodes[i%2].Filter(t.Context(), siptest.Invite(answer))
			if assert.NoError(t, err) && verdict.Action == sipmsg.Pass {
				passes.Add(1)
			}
		})
	}
	group.Wait()
	assert.EqualValues(t, 1, passes.Load())
}

func TestChallengeIsBoundToCallerAndCallee(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	answer := rightAnswer(d.challenge())
	for _, other := range []siptest.Option{siptest.From("+12025550199"), siptest.To("+12025550199"), siptest.Target("sip:boss@example.com")} {
		assert.Equal(t, "stale challenge", d.invite(answer, other).Reason)
	}
	assert.Equal(t, "solved", d.invite(answer, siptest.From("tel:+1-202-555-0100"), siptest.Source("192.0.2.99")).Reason,
		"others have not used it up, and the spelling and the route may change")
}

func TestChallengeExpires(t *testing.T) {
	for age, want := range map[time.Duration]string{time.Minute - time.Millisecond: "solved", time.Minute: "stale challenge"} {
		d := newDesk(t, captcha.Config{Lifetime: time.Minute})
		answer := rightAnswer(d.challenge())
		d.clock.Advance(age)
		assert.Equal(t, want, d.invite(answer).Reason, age)
	}
}

func TestAlteredIDStoresNothing(t *testing.T) {
	store := newSpyStore(t)
	d := newDesk(t, captcha.Config{Store: store})
	challenge := d.challenge()
	id := challenge.ID
	for i := range id {
		challenge.ID = id[:i] + map[bool]string{true: "B", false: "A"}[id[i] == 'A'] + id[i+1:]
		assert.Equal(t, "stale challenge", d.invite(rightAnswer(challenge)).Reason)
	}
	assert.Zero(t, store.writes.Load())
}

func TestChallengeOutlivesARotation(t *testing.T) {
	keys := seal.NewKeyring()
	d := newDesk(t, captcha.Config{Keys: keys})
	first, second := rightAnswer(d.challenge()), rightAnswer(d.challenge())
	keys.Rotate()
	assert.Equal(t, "solved", d.invite(first).Reason)
	require.NoError(t, keys.Retire(1))
	assert.Equal(t, "stale challenge", d.invite(second).Reason)
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	one := []captcha.Generator{echo(captcha.QA)}
	for want, config := range map[string]captcha.Config{
		"Config.Lifetime is negative: -1s":    {Lifetime: -time.Second},
		"Config.MaxFailures is negative: -1":  {MaxFailures: -1},
		"Config.MaxRate is not a number":      {MaxRate: math.NaN()},
		"Config.MaxDownloads is negative: -1": {MaxDownloads: -1},
		"Config.Code is 608":                  {Code: 608},
		"Config.MinTests is 2":                {MinTests: 2},
		`Config.Required names "ocr"`:         {Required: []captcha.Kind{captcha.OCR}},
		`Config.Inline names "ocr"`:           {Inline: []captcha.Kind{captcha.OCR}},
	} {
		_, err := captcha.New(baseURL, one, config)
		assert.ErrorContains(t, err, want)
	}
	for want, puzzles := range map[string][]captcha.Generator{
		"0 puzzles":                   nil,
		"17 puzzles":                  slices.Repeat(one, 17),
		"puzzle 2 is nil":             {one[0], nil},
		"has no Answers":              {accepting(captcha.QA, " ")},
		"neither a word":              {accepting("", "4")},
		"needs either Text or Render": {func(*rand.Rand) captcha.Puzzle { return captcha.Puzzle{} }},
	} {
		_, err := captcha.New(baseURL, puzzles, captcha.Config{})
		assert.ErrorContains(t, err, want)
	}
	for url := range strings.SplitSeq(",/captcha,http://example.com,https://,https://u@example.com,https://example.com/?a,https://a>b/", ",") {
		_, err := captcha.New(url, one, captcha.Config{})
		assert.ErrorContains(t, err, "baseURL", url)
	}
}

func FuzzChallenger(f *testing.F) {
	d := newDesk(f, captcha.Config{MaxRate: math.Inf(1)})
	f.Add(siptest.Invite(answering(d.challenge().ID, "４ 2")).AppendTo(nil))
	f.Add(siptest.Message("hi", siptest.Target("sip:bob@example.com;captcha-pass=x")).AppendTo(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		req, err := sipmsg.ParseRequest(data, sipmsg.Origin{})
		if err != nil || !sipmsg.OutsideDialog(req) {
			return
		}
		verdict, err := d.Filter(t.Context(), req)
		if err != nil {
			requireClassified(t, err)
			return
		}
		require.Equal(t, sipmsg.Answer, verdict.Action)
		require.NoError(t, verdict.Reply.Validate())
	})
}
