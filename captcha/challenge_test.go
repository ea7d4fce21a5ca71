package captcha_test

import (
	"os"
	"path/filepath"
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

const question = `<media var="qa"><data type="text/plain">Two plus two?</data></media>`

func document(attrs, content string) []byte {
	return []byte(`<challenge xmlns="urn:ietf:params:xml:ns:captcha" id="c1" ` + attrs + `>` + content + `</challenge>`)
}

func vector(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", "vectors", name))
	require.NoError(t, err)
	return data
}

func written(text string) captcha.Test {
	return captcha.Test{Kind: captcha.QA, Media: []captcha.Media{{Type: "text/plain", Data: []byte(text)}}}
}

func challengeOf(minTests int, tests ...captcha.Test) captcha.Challenge {
	return captcha.Challenge{ID: "c1", MinTests: minTests, Tests: tests}
}

func TestParseChallengeReadsWhatPeersSend(t *testing.T) {
	sum := written("Two plus two?")
	picture := captcha.Test{
		Kind: captcha.OCR, Required: true, Width: 240, Height: 80, Instruction: "Type the digits",
		Media: []captcha.Media{{Type: "image/png", URI: "https://example.net/p?a=1&b=2"}},
	}
	for name, tt := range map[string]struct {
		doc  []byte
		want captcha.Challenge
	}{
		"one question":          {vector(t, "question.xml"), challengeOf(1, sum)},
		"a prefix":              {vector(t, "prefixed.xml"), challengeOf(1, sum)},
		"UTF-16":                {vector(t, "utf-16.xml"), challengeOf(1, written("Zwölf plus 1?"))},
		"min_tests":             {vector(t, "two-tests.xml"), challengeOf(2, picture, sum)},
		"min-tests":             {vector(t, "min-tests-with-hyphen.xml"), challengeOf(2, picture, sum)},
		"foreign elements":      {document(`xmlns:x="urn:x" x:id="other"`, `<x:media/>`+question+`<hint/>`), challengeOf(1, sum)},
		"indented text":         {document("", "<media var='qa'><data type='text/plain'>\n  Two plus two?\n </data></media>"), challengeOf(1, sum)},
		"an unknown kind":       {document("", `<media var="urn:example:smell"/>`), challengeOf(1, captcha.Test{Kind: "urn:example:smell"})},
		"sizes that are no use": {document("", `<media var="ocr" width="wide" height="80px" required=" 1 "/>`), challengeOf(1, captcha.Test{Kind: captcha.OCR, Height: 80, Required: true})},
		"wrapped base64 beside a link": {
			document("", "<media var='ocr'><data type='image/png'>AAEC\n\t Aw==\n</data><uri type='image/gif'>https://example.net/g</uri></media>"),
			challengeOf(1, captcha.Test{Kind: captcha.OCR, Media: []captcha.Media{{Type: "image/png", Data: []byte{0, 1, 2, 3}}, {Type: "image/gif", URI: "https://example.net/g"}}}),
		},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := captcha.ParseChallenge(tt.doc)
			require.NoError(t, err)
			assert.Equal(t, tt.want, got)
		})
	}
}

func TestParseChallengeNamesTheFault(t *testing.T) {
	for want, doc := range map[string][]byte{
		"no media element":       vector(t, "no-media.xml"),
		"no id attribute":        vector(t, "no-id.xml"),
		"DOCTYPE":                vector(t, "doctype.xml"),
		"not a challenge":        []byte(`<challenge id="c1">` + question + `</challenge>`),
		`min_tests is "-1"`:      document(`min_tests="-1"`, question),
		"line 2: <media>: no va": document("", "\n<media/>"),
		`required is "yes"`:      document("", `<media var="qa" required="yes"/>`),
		"no type attribute":      document("", `<media var="qa"><data>x</data></media>`),
		"no URL":                 document("", `<media var="ocr"><uri type="image/png"> </uri></media>`),
		"illegal base64":         document("", `<media var="ocr"><data type="image/png">%%</data></media>`),
	} {
		t.Run(want, func(t *testing.T) {
			got, err := captcha.ParseChallenge(doc)
			require.ErrorIs(t, err, captcha.ErrMalformed)
			assert.ErrorContains(t, err, want)
			assert.Zero(t, got)
		})
	}
}

func TestParserLimitsDocuments(t *testing.T) {
	for name, tt := range map[string]struct {
		parser captcha.Parser
		doc    []byte
	}{
		"default size":  {captcha.Parser{}, document("", question+strings.Repeat(" ", 4<<20))},
		"default depth": {captcha.Parser{}, document("", question+strings.Repeat("<a>", 32)+strings.Repeat("</a>", 32))},
		"MaxBytes":      {captcha.Parser{MaxBytes: 100}, document("", question)},
		"MaxDepth":      {captcha.Parser{MaxDepth: 2}, document("", question)},
	} {
		_, err := tt.parser.ParseChallenge(tt.doc)
		assert.ErrorIs(t, err, captcha.ErrTooLarge, name)
	}
}

func TestMarshalWritesTheCanonicalForm(t *testing.T) {
	picture := captcha.Test{Kind: captcha.OCR, Required: true, Width: 2, Instruction: `"<`, Media: []captcha.Media{{Type: "image/png", Data: []byte{0, 1}}}}
	doc, err := challengeOf(2, picture, written("a & b")).Marshal()
	require.NoError(t, err)
	assert.Equal(t, `<?xml version="1.0" encoding="UTF-8"?><challenge xmlns="urn:ietf:params:xml:ns:captcha" id="c1" min_tests="2">`+
		`<media var="urn:ietf:params:xml:ns:captcha:ocr" required="true" width="2" instr="&quot;&lt;"><data type="image/png">AAE=</data></media>`+
		`<media var="urn:ietf:params:xml:ns:captcha:qa"><data type="text/plain">a &amp; b</data></media></challenge>`, string(doc))
}

func TestMarshalRefusesWhatTheSchemaWould(t *testing.T) {
	link, data := captcha.Media{Type: "image/png", URI: "https://example.net/p"}, captcha.Media{Type: "image/png", Data: []byte{1}}
	for want, challenge := range map[string]captcha.Challenge{
		"no ID":              {Tests: []captcha.Test{written("?")}},
		"no Tests":           challengeOf(0),
		"MinTests is 2":      challengeOf(2, written("?")),
		"neither a word":     challengeOf(1, captcha.Test{Kind: "%zz"}),
		"negative":           challengeOf(1, captcha.Test{Kind: captcha.OCR, Width: -1}),
		"no Type":            challengeOf(1, captcha.Test{Kind: captcha.OCR, Media: []captcha.Media{{URI: link.URI}}}),
		"mixes URI and Data": challengeOf(1, captcha.Test{Kind: captcha.OCR, Media: []captcha.Media{link, data}}),
		"control character":  challengeOf(1, written("a\x00")),
	} {
		_, err := challenge.Marshal()
		assert.ErrorIs(t, err, captcha.ErrMalformed, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestFindChallengeGoesByContentType(t *testing.T) {
	doc := document("", question)
	mixedType, mixed, err := sipmsg.Multipart("mixed",
		sipmsg.Part{Body: []byte("Please solve this.")},
		sipmsg.Part{Headers: []sipmsg.Header{{Name: "Content-Type", Value: captcha.ChallengeType}}, Body: doc})
	require.NoError(t, err)
	for _, tt := range []struct {
		contentType string
		body        []byte
		found       bool
	}{
		{"Application/Captcha-Challenge+XML; charset=utf-8", doc, true},
		{"application/capcha-challenge+xml", doc, true},
		{mixedType, mixed, true},
		{"application/xml", doc, false},
	} {
		got, found, err := captcha.FindChallenge(responseWith(403, tt.contentType, tt.body))
		require.NoError(t, err)
		assert.Equal(t, tt.found, found, tt.contentType)
		assert.Equal(t, tt.found, got.ID == "c1", tt.contentType)
	}
}

func responseWith(code int, contentType string, body []byte) sipmsg.Response {
	headers := []sipmsg.Header{{Name: "Content-Type", Value: contentType}}
	return siptest.Response(siptest.Invite(), sipmsg.Reply{Code: code, Reason: "Test", Headers: headers, Body: body})
}

func TestChallengeSurvivesARoundTrip(t *testing.T) {
	text := rapid.StringMatching(`[a-zé<>&"'\]]([ a-zé<>&"'\]\t\r\n]{0,20}[a-z漢])?`)
	kinds := rapid.SampledFrom([]captcha.Kind{
		captcha.OCR, captcha.PictureRecog, captcha.VideoRecog, captcha.SpeechRecog, captcha.AudioRecog,
		captcha.PictureQ, captcha.VideoQ, captcha.SpeechQ, captcha.QA, "smell", "urn:example:smell",
	})
	tests := rapid.Custom(func(t *rapid.T) captcha.Test {
		test := captcha.Test{
			Kind: kinds.Draw(t, "kind"), Required: rapid.Bool().Draw(t, "required"), Instruction: text.Draw(t, "instruction"),
			Width: rapid.IntRange(0, 4000).Draw(t, "width"), Height: rapid.IntRange(0, 4000).Draw(t, "height"),
		}
		test.Media = rapid.SampledFrom([][]captcha.Media{
			{{Type: "image/png", URI: "https://example.net/?" + text.Draw(t, "query")}, {Type: "video/mpeg", URI: "https://example.net/v"}},
			{{Type: "text/plain", Data: []byte(text.Draw(t, "text"))}, {Type: "audio/x-wav", Data: rapid.SliceOfN(rapid.Byte(), 1, 50).Draw(t, "data")}},
		}).Draw(t, "media")
		return test
	})
	testenv.Property(t, func(t *rapid.T) {
		want := captcha.Challenge{ID: text.Draw(t, "id"), Tests: rapid.SliceOfN(tests, 1, 5).Draw(t, "tests")}
		want.MinTests = rapid.IntRange(1, len(want.Tests)).Draw(t, "min")
		doc, err := want.Marshal()
		require.NoError(t, err)
		got, err := captcha.ParseChallenge(doc)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	})
}

func TestParseChallengeGrowsLinearly(t *testing.T) {
	for name, content := range map[string]func(n int) string{
		"tests": func(n int) string { return strings.Repeat(question, n) },
		"links": func(n int) string {
			return `<media var="ocr">` + strings.Repeat(`<uri type="a">b</uri>`, n) + `</media>`
		},
		"base64": func(n int) string {
			return `<media var="ocr"><data type="a/b">` + strings.Repeat("AAAA \n", n) + `</data></media>`
		},
	} {
		t.Run(name, func(t *testing.T) {
			testenv.Growth(t, 1000, func(n int) func() {
				doc := document("", content(n))
				return func() {
					_, err := captcha.ParseChallenge(doc)
					require.NoError(t, err)
				}
			})
		})
	}
}

func FuzzParseChallenge(f *testing.F) {
	for _, name := range []string{"question.xml", "two-tests.xml", "prefixed.xml", "utf-16.xml", "doctype.xml"} {
		f.Add(vector(f, name))
	}
	f.Add(document("", `<media var="ocr"><data type="image/png">AAE=</data></media>`))
	f.Add(document("", `<media var="ocr"><data type="image/png">=</data></media>`))
	f.Fuzz(func(t *testing.T, doc []byte) {
		want, err := captcha.ParseChallenge(doc)
		if err != nil {
			requireClassified(t, err)
			return
		}
		again, err := want.Marshal()
		if err != nil { // the reader takes more than the schema does
			require.ErrorIs(t, err, captcha.ErrMalformed)
			return
		}
		got, err := captcha.ParseChallenge(again)
		require.NoError(t, err)
		want.MinTests = max(1, want.MinTests)
		require.Equal(t, want, got)
	})
}
