package captcha_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestAnswersCompareAsPeopleWould(t *testing.T) {
	for _, tt := range []struct {
		accepted, given string
		right           bool
	}{
		{"Paris", " pARIS\t", true},
		{"Café", "CAFE\u0301", true},
		{"Straße", "STRASSE", true},
		{"ΟΔΟΣ", "οδος", true},
		{"New York", "new \u00a0york", true},
		{"o'clock", "O’Clock\u200e", true},
		{"123456", "123 4 56", true},
		{"12 34", "1234", true},
		{"1209", "１２０９", true},
		{"1209", "١٢ ٠٩", true},
		{"New York", "newyork", false},
		{"Café", "cafe", false},
		{"012", "12", false},
		{"123456", "12345", false},
		{"4", "", false},
		{"4", "4" + strings.Repeat(" ", 1024), false},
	} {
		d := newDesk(t, captcha.Config{}, accepting(captcha.QA, "", tt.accepted))
		verdict := d.invite(answering(d.challenge().ID, tt.given))
		assert.Equal(t, tt.right, verdict.Action == sipmsg.Pass, "%q for %q", tt.given, tt.accepted)
	}
}

func TestChallengePassesByItsRules(t *testing.T) {
	puzzles := []captcha.Generator{accepting(captcha.OCR, "a", "both"), accepting(captcha.QA, "b", "both"), accepting(captcha.AudioRecog, "c")}
	requireQA := []captcha.Kind{captcha.QA}
	for name, tt := range map[string]struct {
		config  captcha.Config
		answers string // each is its text, and perhaps "/" and its kind
		pass    bool
	}{
		"any one test is enough":            {captcha.Config{}, "c", true},
		"more than enough":                  {captcha.Config{}, "c a b", true},
		"one wrong answer spoils it":        {captcha.Config{}, "a x", false},
		"var ties an answer to its test":    {captcha.Config{}, "a/ocr", true},
		"right for another test than var's": {captcha.Config{}, "a/qa", false},
		"too few":                           {captcha.Config{MinTests: 2}, "a", false},
		"enough":                            {captcha.Config{MinTests: 2}, "b a", true},
		"one answer twice":                  {captcha.Config{MinTests: 2}, "a a", false},
		"two answers to one test":           {captcha.Config{MinTests: 2}, "a both/ocr", false},
		"an answer solves one test":         {captcha.Config{MinTests: 2}, "both", false},
		"the order does not matter":         {captcha.Config{MinTests: 2}, "both a", true},
		"the required test is missing":      {captcha.Config{Required: requireQA}, "a c", false},
		"the required test counts":          {captcha.Config{Required: requireQA, MinTests: 2}, "b c", true},
		"an answer goes where it is needed": {captcha.Config{Required: requireQA}, "both", true},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, tt.config, puzzles...)
			challenge := d.challenge()
			assert.Equal(t, max(1, tt.config.MinTests), challenge.MinTests)
			assert.Equal(t, tt.config.Required != nil, challenge.Tests[1].Required)
			var values []string
			for answer := range strings.FieldsSeq(tt.answers) {
				text, kind, _ := strings.Cut(answer, "/")
				values = append(values, captcha.Answer{ID: challenge.ID, Text: text, Kind: captcha.Kind(kind)}.String())
			}
			verdict := d.invite(siptest.Header("Captcha", strings.Join(values, ",")))
			assert.Equal(t, tt.pass, verdict.Action == sipmsg.Pass)
		})
	}
}

func TestOneRequestIsOneAttempt(t *testing.T) {
	d := newDesk(t, captcha.Config{}, accepting(captcha.QA, "4"))
	wrong, right := captcha.Answer{ID: d.challenge().ID, Text: "5"}, captcha.Answer{ID: d.challenge().ID, Text: "4"}
	both := siptest.Header("Captcha", wrong.String()+","+right.String())
	assert.Equal(t, "wrong answer", d.invite(both).Reason)
	assert.Equal(t, "solved", d.invite(both).Reason, "an answer left over from the last try does no harm")
}

func TestVerifyNeedsOnlyTheChallengeAndItsAnswers(t *testing.T) {
	challenge := captcha.Challenge{ID: "c", Tests: []captcha.Test{{Kind: captcha.QA}, {Kind: captcha.OCR, Required: true}}}
	for header, want := range map[string]error{
		`id=c;answer=42`:                        nil,
		`id=c;answer=WHITE, id=c;answer="4 2"`:  nil,
		`id=other;answer=black, id=c;answer=42`: nil,
		`id=c;answer=white`:                     captcha.ErrWrongAnswer,
		`id=c;answer=42;var=qa`:                 captcha.ErrWrongAnswer,
		`id=c;answer=black, id=c;answer=42`:     captcha.ErrWrongAnswer,
		`id=c;answer=42, id=c;answer=42`:        captcha.ErrWrongAnswer,
		`id=other;answer=42`:                    captcha.ErrNoAnswer,
		``:                                      captcha.ErrNoAnswer,
		`answer=42`:                             captcha.ErrMalformed,
	} {
		assert.ErrorIs(t, challenge.Verify(header, []string{"white"}, []string{"42"}), want, header)
	}
	assert.ErrorContains(t, challenge.Verify(`id=c;answer=42`, []string{"42"}), "1 lists of accepted answers for 2 tests")
	challenge.Tests = make([]captcha.Test, 17)
	assert.ErrorIs(t, challenge.Grade(nil, make([][]string, 17)...), captcha.ErrTooLarge)
}
