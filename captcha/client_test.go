package captcha_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A person copies out what they are shown, and skips what says "skip". Their device gets at each
// link the link's last word, unless that is "dead".
type person struct {
	shown, fetched []string
}

func (p *person) solve(_ context.Context, _ captcha.Test, media captcha.Media) (string, error) {
	p.shown = append(p.shown, string(media.Data))
	if string(media.Data) == "skip" {
		return "", captcha.ErrSkip
	}
	return string(media.Data) + "\n", nil
}

func (p *person) Get(_ context.Context, url string, _ int) (fetch.Document, error) {
	word := strings.TrimPrefix(url, "https://example.net/")
	p.fetched = append(p.fetched, word)
	if word == "dead" {
		return fetch.Document{}, fetch.ErrUnreachable
	}
	return fetch.Document{Body: []byte(word)}, nil
}

func (p *person) answer(t *testing.T, config captcha.ClientConfig, res sipmsg.Response) ([]sipmsg.Header, error) {
	t.Helper()
	if config.Source == nil {
		config.Source = p
	}
	client, err := captcha.NewClient(p.solve, config)
	require.NoError(t, err)
	return client.Answer(t.Context(), res)
}

func linked(kind captcha.Kind, mediaType string, words ...string) captcha.Test {
	test := captcha.Test{Kind: kind}
	for _, word := range words {
		test.Media = append(test.Media, captcha.Media{Type: mediaType, URI: "https://example.net/" + word})
	}
	return test
}

func required(test captcha.Test) captcha.Test {
	test.Required = true
	return test
}

func asking(t *testing.T, challenge captcha.Challenge) sipmsg.Response {
	t.Helper()
	doc, err := challenge.Marshal()
	require.NoError(t, err)
	return responseWith(419, captcha.ChallengeType, doc)
}

func TestClientChoosesTestsForItsDevice(t *testing.T) {
	picture, sound, text := linked(captcha.OCR, "image/png", "picture"), linked(captcha.SpeechRecog, "audio/x-wav", "sound"), written("text")
	formats := captcha.Test{Kind: captcha.OCR, Media: slices.Concat(linked("", "image/gif", "gif").Media, picture.Media)}
	for name, tt := range map[string]struct {
		challenge captcha.Challenge
		accept    string
		shown     string
	}{
		"the first, by default":         {challengeOf(1, picture, sound), "", "picture"},
		"what it can play":              {challengeOf(1, picture, sound), "AUDIO/wav", "sound"},
		"its favourite":                 {challengeOf(1, picture, sound, text), "text/* */*", "text"},
		"its favourite format":          {challengeOf(1, formats), "image/png image/*", "picture"},
		"every required test":           {challengeOf(1, picture, required(sound), required(text)), "", "sound text"},
		"enough for min_tests":          {challengeOf(2, picture, sound, required(text)), "", "text picture"},
		"another after a skip":          {challengeOf(1, written("skip"), sound), "", "skip sound"},
		"another after a dead link":     {challengeOf(1, linked(captcha.OCR, "image/png", "dead"), sound), "", "sound"},
		"another link to the same test": {challengeOf(1, linked(captcha.OCR, "image/png", "dead", "mirror"), sound), "", "mirror"},
		"not a test with no content":    {challengeOf(1, captcha.Test{Kind: "urn:example:smell"}, sound), "", "sound"},
	} {
		t.Run(name, func(t *testing.T) {
			var p person
			headers, err := p.answer(t, captcha.ClientConfig{Accept: strings.Fields(tt.accept)}, asking(t, tt.challenge))
			require.NoError(t, err)
			assert.Equal(t, strings.Fields(tt.shown), p.shown)
			assert.Len(t, headers, len(strings.Fields(strings.TrimPrefix(tt.shown, "skip"))))
		})
	}
}

func TestClientWritesOneHeaderForEachTest(t *testing.T) {
	headers, err := new(person).answer(t, captcha.ClientConfig{}, asking(t, challengeOf(2, written(`a "b"`), linked(captcha.OCR, "image/png", "42"))))
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Header{
		{Name: "Captcha", Value: `id="c1";answer="a \"b\"";var="qa"`},
		{Name: "Captcha", Value: `id="c1";answer="42";var="ocr"`},
	}, headers)
}

func TestClientSaysWhyItCannotAnswer(t *testing.T) {
	picture, text := linked(captcha.OCR, "image/png", "picture"), written("text")
	textOnly := captcha.ClientConfig{Accept: []string{"text/plain"}}
	for name, tt := range map[string]struct {
		config    captcha.ClientConfig
		challenge captcha.Challenge
		want      error
		cause     string
		shown     int
	}{
		"a required picture": {textOnly, challengeOf(1, text, required(picture)), captcha.ErrUnsolvable, `"ocr" is required`, 0},
		"too few tests":      {textOnly, challengeOf(2, text, picture), captcha.ErrUnsolvable, "needs 2 tests, and 1", 0},
		"a required skip":    {textOnly, challengeOf(1, text, required(written("skip"))), captcha.ErrUnsolvable, "skipped", 1},
		"one skip too many":  {textOnly, challengeOf(2, written("skip"), text), captcha.ErrUnsolvable, "skipped", 1},
		"a dead link":        {captcha.ClientConfig{}, challengeOf(1, linked(captcha.OCR, "image/png", "dead")), fetch.ErrUnreachable, "cannot be solved", 0},
		"too many tests":     {captcha.ClientConfig{MaxTests: 1}, challengeOf(2, text, text), captcha.ErrTooLarge, "MaxTests is 1", 0},
		"two lines":          {textOnly, challengeOf(1, written("a\nRoute: b")), captcha.ErrMalformed, "Captcha", 1},
	} {
		t.Run(name, func(t *testing.T) {
			var p person
			headers, err := p.answer(t, tt.config, asking(t, tt.challenge))
			assert.ErrorIs(t, err, tt.want)
			assert.ErrorContains(t, err, tt.cause)
			assert.Nil(t, headers)
			assert.Len(t, p.shown, tt.shown)
		})
	}
}

func TestClientKnowsAChallengeOnAny4xx(t *testing.T) {
	doc := document("", question)
	for code, want := range map[int]error{400: nil, 499: nil, 200: captcha.ErrNoChallenge, 503: captcha.ErrNoChallenge} {
		_, err := new(person).answer(t, captcha.ClientConfig{}, responseWith(code, captcha.ChallengeType, doc))
		assert.ErrorIs(t, err, want, code)
	}
	_, err := new(person).answer(t, captcha.ClientConfig{}, responseWith(419, "text/plain", doc))
	assert.ErrorIs(t, err, captcha.ErrNoChallenge)
}

func linkTo(url string) sipmsg.Response {
	headers := []sipmsg.Header{{Name: "Call-Info", Value: "<" + url + ">;purpose=captcha"}}
	return siptest.Response(siptest.Invite(), sipmsg.Reply{Code: 419, Reason: "Test", Headers: headers})
}

func TestClientAsksLeaveBeforeItFetchesOrShows(t *testing.T) {
	errStranger := errors.New("not our proxy")
	config := captcha.ClientConfig{Authorize: func(context.Context, sipmsg.Response) error { return errStranger }}
	for _, res := range []sipmsg.Response{asking(t, challengeOf(1, linked(captcha.OCR, "image/png", "picture"))), linkTo("https://example.net/doc")} {
		var p person
		_, err := p.answer(t, config, res)
		assert.ErrorIs(t, err, captcha.ErrUnauthorized)
		assert.ErrorIs(t, err, errStranger)
		assert.Zero(t, p)
	}
}

func TestClientBoundsTheDownloadsOfOneChallenge(t *testing.T) {
	dead := linked(captcha.OCR, "image/png", slices.Repeat([]string{"dead"}, 50)...)
	var p person
	_, err := p.answer(t, captcha.ClientConfig{}, asking(t, challengeOf(1, slices.Repeat([]captcha.Test{dead}, 50)...)))
	assert.ErrorIs(t, err, captcha.ErrUnsolvable)
	assert.Len(t, p.fetched, 16*3)
}

type noDialer struct{ t *testing.T }

func (d noDialer) DialContext(_ context.Context, _, address string) (net.Conn, error) {
	d.t.Errorf("dialled %s", address)
	return nil, errDown
}

func TestClientKeepsTheFetchersRefusals(t *testing.T) {
	source, err := fetch.New(fetch.Config{Dialer: noDialer{t}})
	require.NoError(t, err)
	_, err = new(person).answer(t, captcha.ClientConfig{Source: source}, linkTo("https://127.0.0.1/doc"))
	assert.ErrorIs(t, err, fetch.ErrAddress)
}

func TestClientFollowsALinkToTheDocument(t *testing.T) {
	d := newDesk(t, captcha.Config{MinTests: 6}, slices.Repeat([]captcha.Generator{drawn(succeed)}, 6)...)
	source := fetch.SourceFunc(func(_ context.Context, url string, _ int) (fetch.Document, error) {
		return fetch.Document{Body: d.get(url).Body.Bytes()}, nil
	})
	req := siptest.Message("Hello")
	reply := d.filter(req).Reply
	require.Empty(t, reply.Body)
	headers, err := new(person).answer(t, captcha.ClientConfig{Source: source}, siptest.Response(req, reply))
	require.NoError(t, err)
	for _, h := range headers {
		require.NoError(t, req.AddHeader(h.Name, h.Value))
	}
	assert.Equal(t, "solved", d.filter(req).Reason)
}

func TestNewClientNamesWhatIsWrong(t *testing.T) {
	_, err := captcha.NewClient(nil, captcha.ClientConfig{})
	assert.ErrorContains(t, err, "Solver")
	for want, config := range map[string]captcha.ClientConfig{"MaxBytes is negative: -1": {MaxBytes: -1}, `Accept has "image"`: {Accept: []string{"image"}}} {
		_, err := captcha.NewClient(new(person).solve, config)
		assert.ErrorContains(t, err, want)
	}
}
