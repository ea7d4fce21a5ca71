package announce_test

import (
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

var (
	trunk    = sipmsg.Trust{Networks: sipmsg.Networks{netip.MustParsePrefix("192.0.2.0/24")}}
	reliable = siptest.Header("Supported", "100rel")
	outside  = siptest.Source("198.51.100.1")
	desk     = jwscard.Card{Name: "Example Desk", Tels: []string{"+1 202 555 0199"}, Emails: []string{"redress@example.com"}}
)

func newBlocker(t *testing.T, ca *siptest.CA, card jwscard.Card, config jwscard.BlockerConfig) *jwscard.Blocker {
	t.Helper()
	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, ca.TLS("example.com"), config)
	require.NoError(t, err)
	return blocker
}

func newAnnouncer(t *testing.T, config announce.Config) *announce.Announcer {
	t.Helper()
	announcer, err := announce.New(config)
	require.NoError(t, err)
	return announcer
}

// block runs one trusted call into a blocker with that card.
func block(t *testing.T, card jwscard.Card, config announce.Config, script siptest.Script) (siptest.Transcript, error) {
	t.Helper()
	config.Trust = trunk
	blocker := newAnnouncer(t, config).Blocking(newBlocker(t, siptest.NewCA(), card, jwscard.BlockerConfig{}))
	call := siptest.NewCall(siptest.Invite(reliable), script)
	verdict, err := blocker.Filter(t.Context(), call.Request())
	require.NoError(t, err)
	err = call.Run(t.Context(), verdict)
	return call.Transcript(), err
}

func TestBlockerAnnouncesAndThenSendsThe608(t *testing.T) {
	transcript, err := block(t, desk, announce.Config{}, siptest.Script{})
	require.NoError(t, err)
	assert.Equal(t, []string{"183", "608"}, transcript.Signals)
	assert.Contains(t, transcript.Refusal.Value("Call-Info"), "purpose=jwscard")
	assert.InDelta(t, 20, transcript.Audio.Duration().Seconds(), 8)

	const third = sipmsg.SampleRate * 330 / 1000
	for i, hertz := range []float64{950, 1400, 1800} {
		tone, cycles := transcript.Audio[i*third:][:third], 0.0
		for j := 1; j < third; j++ {
			if tone[j-1] < 0 && tone[j] >= 0 {
				cycles++
			}
		}
		assert.InDelta(t, hertz, cycles/0.33, 10, "the special information tone")
	}
}

type signature struct{}

func (signature) VerifyIdentity(_ context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	if req.Values("Identity")[0] != "good" {
		return sipmsg.Identity{}, errors.New("forged")
	}
	return sipmsg.ParseIdentity(siptest.DefaultCaller)
}

func TestWhoGetsAnAnnouncement(t *testing.T) {
	nobody := func(context.Context, sipmsg.Request, sipmsg.Caller) bool { return false }
	tests := []struct {
		name    string
		req     sipmsg.Request
		blocker jwscard.BlockerConfig
		want    bool
	}{
		{name: "trunk", req: siptest.Invite(reliable), want: true},
		{name: "signed stranger", req: siptest.Invite(reliable, outside, siptest.Header("Identity", "good")), want: true},
		{name: "forged signature", req: siptest.Invite(reliable, outside, siptest.Header("Identity", "bad"))},
		{name: "stranger who asserts", req: siptest.Invite(reliable, outside, siptest.Header("P-Asserted-Identity", "<tel:+12025550100>"))},
		{name: "no 100rel", req: siptest.Invite()},
		{name: "sip.608", req: siptest.Invite(reliable, siptest.Header("Feature-Caps", "*;+sip.608"))},
		{name: "not a call", req: siptest.Message("hello", reliable)},
		{name: "link withheld", req: siptest.Invite(reliable), blocker: jwscard.BlockerConfig{Policy: nobody}},
		{name: "603", req: siptest.Invite(reliable), blocker: jwscard.BlockerConfig{Notice: jwscard.Notice603}},
	}
	trust := sipmsg.Trust{Networks: trunk.Networks, STIR: signature{}}
	announcer, ca := newAnnouncer(t, announce.Config{Trust: trust}), siptest.NewCA()
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			plain := newBlocker(t, ca, desk, tt.blocker)
			filtered, err := announcer.Blocking(plain).Filter(t.Context(), tt.req)
			require.NoError(t, err)
			assert.Equal(t, tt.want, filtered.Flow != nil, "as a filter")

			caller, err := trust.Caller(t.Context(), tt.req)
			require.NoError(t, err)
			treated, err := announcer.Blocking(plain).Treat(t.Context(), tt.req, caller)
			require.NoError(t, err)
			assert.Equal(t, tt.want, treated.Flow != nil, "as a treatment")

			relayed := announcer.Relaying(t.Context(), newVerifier(t, ca, plain), tt.req, siptest.Response(tt.req, treated.Reply))
			assert.Equal(t, tt.want, relayed != nil, "when relaying")
		})
	}
}

// newVerifier fetches from the blocker with no network.
func newVerifier(t *testing.T, ca *siptest.CA, blocker http.Handler) *jwscard.Verifier {
	source := fetch.SourceFunc(func(_ context.Context, url string, _ int) (fetch.Document, error) {
		recorder := httptest.NewRecorder()
		blocker.ServeHTTP(recorder, httptest.NewRequest(http.MethodGet, url, nil))
		body, err := io.ReadAll(recorder.Body)
		return fetch.Document{MediaType: recorder.Header().Get("Content-Type"), Body: body}, err
	})
	verifier, err := jwscard.NewVerifier(ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: source}})
	require.NoError(t, err)
	return verifier
}

func TestRelayedCardIsAnnouncedOnlyIfItVerifies(t *testing.T) {
	ca := siptest.NewCA()
	blocker := newBlocker(t, ca, desk, jwscard.BlockerConfig{})
	for _, tt := range []struct {
		roots   *siptest.CA
		signals []string
		want    error
	}{
		{ca, []string{"183", "608"}, nil},
		{siptest.NewCA(), []string{"608"}, jwscard.ErrUntrusted},
	} {
		var events []announce.Event
		announcer := newAnnouncer(t, announce.Config{Trust: trunk, Observe: func(_ context.Context, e announce.Event) { events = append(events, e) }})
		req := siptest.Invite(reliable)
		verdict, err := blocker.Filter(t.Context(), req)
		require.NoError(t, err)
		verdict.Flow = announcer.Relaying(t.Context(), newVerifier(t, tt.roots, blocker), req, siptest.Response(req, verdict.Reply))

		call := siptest.NewCall(req, siptest.Script{Media: sipmsg.Media{Text: true}})
		require.NoError(t, call.Run(t.Context(), verdict))
		assert.Equal(t, tt.signals, call.Transcript().Signals)
		assert.Equal(t, verdict.Reply, call.Transcript().Refusal)
		assert.Equal(t, tt.want == nil, strings.Contains(call.Transcript().Text, "+12025550199"))
		require.Len(t, events, 1)
		assert.ErrorIs(t, events[0].Err, tt.want)
	}
}

// reader takes a tenth of a second for each byte, and notes the last text that it could say.
func reader(last *string) speech.Speaker {
	return speech.SpeakerFunc(func(_ context.Context, text string) (sipmsg.Audio, error) {
		if strings.Contains(text, "東") {
			return nil, speech.ErrUnspeakable
		}
		*last = text
		return speech.Silence(time.Duration(len(text)) * 100 * time.Millisecond), nil
	})
}

func TestWhatIsSaid(t *testing.T) {
	const on, at = " You can reach them on ", " You can reach them at "
	tests := []struct {
		name  string
		card  jwscard.Card
		limit time.Duration
		want  string
	}{
		{"number first", desk, 0, "Your call was rejected by Example Desk." + on + "+ 1, 2 0 2, 5 5 5, 0 1 9 9."},
		{"extension", jwscard.Card{Name: "A Inc.", Tels: []string{"+442079460000;ext=12"}}, 0, "Your call was rejected by A Inc." + on + "+ 4 4, 2 0 7, 9 4 6, 0 0 0 0, extension 1 2."},
		{"URL", jwscard.Card{Name: "A", URLs: []string{"https://example.com/"}}, 0, "Your call was rejected by A." + at + "example.com."},
		{"postal address", jwscard.Card{Name: "A", Addresses: []string{"1 Main St\nAnytown"}}, 0, "Your call was rejected by A." + at + "1 Main St Anytown."},
		{"unspeakable name", jwscard.Card{Name: "東京", Emails: desk.Emails}, 0, "Your call was rejected." + at + "redress@example.com."},
		{"endless name", jwscard.Card{Name: strings.Repeat("a", 121), Emails: desk.Emails}, 0, "Your call was rejected." + at + "redress@example.com."},
		{"no time for the name", desk, 10 * time.Second, "Your call was rejected." + on + "+ 1, 2 0 2, 5 5 5, 0 1 9 9."},
		{"no time for the number", desk, 8500 * time.Millisecond, "Your call was rejected." + at + "redress@example.com."},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			var said string
			transcript, err := block(t, tt.card, announce.Config{Speaker: reader(&said), MaxDuration: tt.limit}, siptest.Script{})
			require.NoError(t, err)
			assert.Equal(t, tt.want, said)
			assert.NotEmpty(t, transcript.Audio)
		})
	}
}

func TestMessageIsSpokenOnceUntilTheCardChanges(t *testing.T) {
	var asked []string
	speaker := speech.SpeakerFunc(func(_ context.Context, text string) (sipmsg.Audio, error) {
		opening, _, _ := strings.Cut(text, ".")
		if asked = append(asked, strings.TrimPrefix(opening, "Your call was rejected")); len(asked) == 1 {
			return nil, errors.New("a passing fault")
		}
		return sipmsg.Audio{1}, nil
	})
	plain := newBlocker(t, siptest.NewCA(), desk, jwscard.BlockerConfig{})
	blocker := newAnnouncer(t, announce.Config{Trust: trunk, Speaker: speaker}).Blocking(plain)
	for i := range 5 {
		if i == 4 {
			require.NoError(t, plain.SetCard(jwscard.Card{Name: "Another", Tels: desk.Tels}))
		}
		call := siptest.NewCall(siptest.Invite(reliable), siptest.Script{})
		verdict, err := blocker.Filter(t.Context(), call.Request())
		require.NoError(t, err)
		require.NoError(t, call.Run(t.Context(), verdict))
	}
	assert.Equal(t, []string{" by Example Desk", "", " by Example Desk", " by Another"}, asked)
}

func TestTextCallerReadsEveryContact(t *testing.T) {
	card := jwscard.Card{Name: "東京\u001b[2J\u202e\bDesk", Tels: desk.Tels, Emails: []string{"東@example.com"}, URLs: []string{"https://example.com/A"}}
	transcript, err := block(t, card, announce.Config{Phrases: announce.Phrases{ReachOn: "Call"}}, siptest.Script{Media: sipmsg.Media{Text: true}})
	require.NoError(t, err)
	assert.Equal(t, "Your call was rejected by 東京 [2J Desk.\nCall +1 202 555 0199\n"+
		"You can reach them at 東@example.com\nYou can reach them at https://example.com/A\n", transcript.Text)
}

func TestAnyFailureStillEndsInThe608(t *testing.T) {
	transcript, err := block(t, desk, announce.Config{}, siptest.Script{ProgressErr: sipmsg.ErrNoMedia})
	assert.ErrorIs(t, err, sipmsg.ErrNoMedia)
	assert.Equal(t, []string{"608"}, transcript.Signals)

	transcript, err = block(t, desk, announce.Config{MaxDuration: time.Second}, siptest.Script{})
	assert.ErrorContains(t, err, "MaxDuration is 1s")
	assert.Equal(t, 608, transcript.Refusal.Code)
	assert.Empty(t, transcript.Audio)
}

func TestCallPastMaxCallsGetsThe608AtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocker := newAnnouncer(t, announce.Config{Trust: trunk, MaxCalls: 2}).Blocking(newBlocker(t, siptest.NewCA(), desk, jwscard.BlockerConfig{}))
		start := func() *siptest.Call {
			call := siptest.NewCall(siptest.Invite(reliable), siptest.Script{RealTime: true})
			verdict, err := blocker.Filter(t.Context(), call.Request())
			require.NoError(t, err)
			go func() { _ = call.Run(t.Context(), verdict) }()
			synctest.Wait()
			return call
		}
		first, second := start(), start()
		assert.Equal(t, []string{"183"}, second.Transcript().Signals)
		assert.Equal(t, []string{"608"}, start().Transcript().Signals)
		first.End()
		synctest.Wait()
		assert.Equal(t, []string{"183"}, start().Transcript().Signals)
	})
}

func TestNewNamesTheWrongField(t *testing.T) {
	for field, config := range map[string]announce.Config{
		"MaxDuration": {MaxDuration: -1}, "MaxCalls": {MaxCalls: -1}, "Speaker": {Speaker: speech.SpeakerFunc(nil)},
	} {
		_, err := announce.New(config)
		assert.ErrorContains(t, err, "Config."+field)
	}
}
