package puzzle_test

import (
	"os"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
)

func bankOf(files map[string]string) fstest.MapFS {
	bank := fstest.MapFS{}
	for name, content := range files {
		bank[name] = &fstest.MapFile{Data: []byte(content)}
	}
	return bank
}

func TestBankServesAllNineKinds(t *testing.T) {
	media := map[captcha.Kind]struct{ file, mediaType string }{
		captcha.OCR:          {"a.png", "image/png"},
		captcha.PictureRecog: {"My cat.JPG", "image/jpeg"},
		captcha.PictureQ:     {"a.svg", "image/svg+xml"},
		captcha.SpeechRecog:  {"a.wav", "audio/x-wav"},
		captcha.AudioRecog:   {"birds/a.mp3", "audio/mpeg"},
		captcha.SpeechQ:      {"a.opus", "audio/ogg"},
		captcha.VideoRecog:   {"a.mpg", "video/mpeg"},
		captcha.VideoQ:       {"a.mp4", "video/mp4"},
	}
	files := map[string]string{"README": "Ours.", ".git/config": "", "QA/answers.txt": "Wer?\tKatze\tKater", "QA/instruction.txt": "Was ist das?"}
	for kind, m := range media {
		files[string(kind)+"/answers.txt"] = m.file + "\tKatze\tKater\r\n"
		files[string(kind)+"/instruction.txt"] = "\uFEFFWas ist\r\ndas?\r\n"
		files[string(kind)+"/"+m.file] = "content of " + string(kind)
	}
	generators, err := puzzle.LoadBank(bankOf(files))
	require.NoError(t, err)
	require.Len(t, generators, 9)
	for _, generate := range generators {
		p := pose(generate, 1)
		assert.Equal(t, "Was ist das?", p.Instruction)
		assert.Equal(t, []string{"Katze", "Kater"}, p.Answers)
		if p.Kind == captcha.QA {
			assert.Equal(t, "Wer?", p.Text)
			continue
		}
		assert.Equal(t, media[p.Kind].mediaType, p.Type)
		assert.Equal(t, "content of "+string(p.Kind), string(render(t, p)))
	}
	_, err = captcha.New("https://example.com", generators, captcha.Config{})
	assert.NoError(t, err)
}

func TestBadBankIsRefusedByFileAndLine(t *testing.T) {
	for want, files := range map[string]map[string]string{
		"no list such as qa/answers.txt":         {"cat.png": "x"},
		`"pictures" is not named for a kind`:     {"pictures/answers.txt": "a.png\t1"},
		"open ocr/answers.txt":                   {"ocr/a.png": "x"},
		"ocr/answers.txt: line 2: open ocr/b":    {"ocr/answers.txt": "a.png\t1\nb.png\t2", "ocr/a.png": "x"},
		`"a.wav" does not end like a file of im`: {"ocr/answers.txt": "a.wav\t1", "ocr/a.wav": "x"},
		`"a.png" is empty`:                       {"ocr/answers.txt": "a.png\t1", "ocr/a.png": ""},
		"line 1: open ../a.png":                  {"ocr/answers.txt": "../../a.png\t1"},
		"qa/instruction.txt: malformed":          {"qa/answers.txt": "A?\t1", "qa/instruction.txt": "Zw\xf6lf"},
	} {
		_, err := puzzle.LoadBank(bankOf(files))
		assert.ErrorContains(t, err, want)
	}
}

func TestFirstReleasesBankOpens(t *testing.T) {
	generators, err := puzzle.LoadBank(os.DirFS("testdata/v1"))
	require.NoError(t, err)
	require.Len(t, generators, 1)
	assert.Len(t, questionsOf(generators[0]), 2)
	assert.Equal(t, "Answer in a word", pose(generators[0], 1).Instruction)
}
