package captcha_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func requireClassified(t *testing.T, err error) {
	t.Helper()
	require.True(t, errors.Is(err, captcha.ErrMalformed) || errors.Is(err, captcha.ErrTooLarge), "%v", err)
}

func TestParseAnswerReadsWhatPeersSend(t *testing.T) {
	for text, want := range map[string]captcha.Answer{
		`id="c1"; answer="4";`:                                       {ID: "c1", Text: "4"},
		`ANSWER = 4 ; Id = c1`:                                       {ID: "c1", Text: "4"},
		`id="c1";lang=en;answer="";flag`:                             {ID: "c1"},
		`id="c1";answer="<é>";var=ocr`:                               {ID: "c1", Text: "<é>", Kind: captcha.OCR},
		`id="c1";answer="4";var="urn:ietf:params:xml:ns:captcha:qa"`: {ID: "c1", Text: "4", Kind: captcha.QA},
	} {
		got, err := captcha.ParseAnswer(text)
		assert.NoError(t, err, text)
		assert.Equal(t, want, got, text)
	}
}

func TestParseAnswerNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		``:                          "no id",
		`id="";answer="4"`:          "no id",
		`id="c1"`:                   "no answer",
		`id="c1";answer=1;answer=2`: "repeated",
		`id="c1";answer="4`:         "unbalanced quotes",
		`id="c1";answer=a b`:        "needs quotes",
	} {
		_, err := captcha.ParseAnswer(text)
		assert.ErrorIs(t, err, captcha.ErrMalformed, text)
		assert.ErrorContains(t, err, want, text)
	}
}

func TestFindAnswersSplitsOutsideQuotes(t *testing.T) {
	m, err := sipmsg.Parse(vector(t, "two-answers.sip"))
	require.NoError(t, err)
	require.NoError(t, m.AddHeader("captcha", "id=c2;answer=5"))
	got, err := captcha.FindAnswers(m)
	require.NoError(t, err)
	assert.Equal(t, []captcha.Answer{{ID: "c1", Text: `a "b", c;`, Kind: captcha.OCR}, {ID: "c1", Text: "4"}, {ID: "c2", Text: "5"}}, got)
}

func TestParserLimitsAnswers(t *testing.T) {
	with := func(n int) sipmsg.Request {
		return siptest.Invite(siptest.Header("Captcha", strings.Repeat("id=a;answer=b,", n)))
	}
	got, err := captcha.FindAnswers(with(32))
	require.NoError(t, err)
	assert.Len(t, got, 32)
	_, err = captcha.FindAnswers(with(33))
	assert.ErrorIs(t, err, captcha.ErrTooLarge)
	_, err = captcha.Parser{MaxAnswers: 1}.FindAnswers(with(2))
	assert.ErrorContains(t, err, "MaxAnswers is 1")
}

func TestAnswerCannotBecomeAnotherHeader(t *testing.T) {
	for _, answer := range []captcha.Answer{{Text: "4"}, {ID: "c1", Text: "4\r\nRoute: <sip:x>"}, {ID: "c\n"}, {ID: "c1", Kind: "a\x00"}} {
		_, err := answer.Header()
		assert.ErrorIs(t, err, captcha.ErrMalformed, "%q", answer)
	}
}

func TestAnswerSurvivesARoundTrip(t *testing.T) {
	text := rapid.StringMatching(`([^\r\n\x00]|[",;\\<=]){1,20}`)
	testenv.Property(t, func(t *rapid.T) {
		want := captcha.Answer{ID: text.Draw(t, "id"), Text: text.Draw(t, "text"), Kind: rapid.SampledFrom([]captcha.Kind{"", captcha.OCR, "urn:x:y"}).Draw(t, "kind")}
		header, err := want.Header()
		require.NoError(t, err)
		got, err := captcha.FindAnswers(siptest.Invite(siptest.Header(header.Name, header.Value+", "+header.Value)))
		require.NoError(t, err)
		assert.Equal(t, []captcha.Answer{want, want}, got)
	})
}

func TestParseAnswerGrowsLinearly(t *testing.T) {
	testenv.Growth(t, 1000, func(n int) func() {
		text := `id=a;answer="` + strings.Repeat(`\"`, n) + `"` + strings.Repeat(`;X="\\"`, n)
		return func() {
			_, err := captcha.ParseAnswer(text)
			require.NoError(t, err)
		}
	})
}

func FuzzParseAnswer(f *testing.F) {
	f.Add(`id="c1"; answer="4";`)
	f.Add(`answer="a \"b\", c;";var=ocr;id=<c1>`)
	f.Add(`id=1;answer=2;var="urn:ietf:params:xml:ns:captcha: qa"`)
	f.Fuzz(func(t *testing.T, text string) {
		want, err := captcha.ParseAnswer(text)
		if err != nil {
			requireClassified(t, err)
			return
		}
		got, err := captcha.ParseAnswer(want.String())
		require.NoError(t, err)
		require.Equal(t, want, got)
	})
}
