package interop

import (
	"bytes"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestChallengesAreValidByTheSchema(t *testing.T) {
	xmllint, schema := testenv.Program(t, "xmllint"), testenv.Shared(t, "schemas", "captcha.xsd")
	validate := func(doc []byte) (string, error) {
		cmd := exec.Command(xmllint, "--nonet", "--noout", "--schema", schema, "-")
		cmd.Stdin = bytes.NewReader(doc)
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	all := []captcha.Generator{puzzle.OCR(), puzzle.Speech(), puzzle.PictureSum(), puzzle.WrittenSum(), puzzle.Tones()}
	strict := captcha.Config{MinTests: 3, Required: []captcha.Kind{captcha.QA}, Inline: []captcha.Kind{captcha.OCR, captcha.AudioRecog}}
	docs := map[string][]byte{
		"the default":    captchaDocument(t, puzzle.Default(), captcha.Config{}),
		"every built-in": captchaDocument(t, all, strict),
		"every kind":     captchaOfEveryKind(t),
	}
	for name, doc := range docs {
		output, err := validate(doc)
		assert.NoError(t, err, "%s: %s", name, output)
	}
	output, err := validate(bytes.Replace(docs["every built-in"], []byte("min_tests"), []byte("min-tests"), 1))
	assert.Error(t, err, "the check must be able to fail: %s", output)
}

func captchaDocument(t *testing.T, puzzles []captcha.Generator, config captcha.Config) []byte {
	challenger, err := captcha.New("https://example.com/captcha", puzzles, config)
	require.NoError(t, err)
	verdict, err := challenger.Filter(t.Context(), siptest.Invite(siptest.Over(sipmsg.TCP)))
	require.NoError(t, err)
	return verdict.Reply.Body
}

func captchaOfEveryKind(t *testing.T) []byte {
	const awkward = "Zwölf <&> \"]]>\"\n漢"
	challenge := captcha.Challenge{ID: awkward}
	for _, kind := range []captcha.Kind{
		captcha.OCR, captcha.PictureRecog, captcha.VideoRecog, captcha.SpeechRecog, captcha.AudioRecog,
		captcha.PictureQ, captcha.VideoQ, captcha.SpeechQ, captcha.QA, "https://example.com/kinds?a=1&b",
	} {
		challenge.Tests = append(challenge.Tests,
			captcha.Test{Kind: kind, Instruction: awkward, Media: []captcha.Media{{Type: "text/plain", Data: []byte(awkward)}, {Type: "video/mpeg", Data: []byte{0}}}},
			captcha.Test{Kind: kind, Media: []captcha.Media{{Type: "image/png", URI: "https://example.com/?a&b"}, {Type: "image/gif", URI: "https://example.com/"}}})
	}
	doc, err := challenge.Marshal()
	require.NoError(t, err)
	return doc
}
