package puzzle_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// questionsOf draws often enough to see every question of a short list.
func questionsOf(generate captcha.Generator) map[string][]string {
	seen := map[string][]string{}
	for seed := range 200 {
		p := pose(generate, seed)
		seen[p.Text] = p.Answers
	}
	return seen
}

func TestQuestionsAreReadAsPeopleSaveThem(t *testing.T) {
	const clean = "Zwölf plus 1?\t13\tdreizehn\nWho wrote \"Emma\", book # 4?\tAusten\n"
	want := map[string][]string{"Zwölf plus 1?": {"13", "dreizehn"}, `Who wrote "Emma", book # 4?`: {"Austen"}}
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)
	for name, file := range map[string]string{
		"clean":                    clean,
		"UTF-16":                   utf16,
		"a mark and CRLF":          "\uFEFF" + strings.ReplaceAll(clean, "\n", "\r\n"),
		"comments and empty rows":  "# Ours\n\n\t\t\n" + clean + " \n",
		"columns that are aligned": strings.ReplaceAll(clean, "\t", " \t\t\u00a0"),
		"from a spreadsheet":       "Question\tAnswer 1\tAnswer 2\n\"Zwölf plus 1?\"\t13\t\"dreizehn\"\n\"Who wrote \"\"Emma\"\", book # 4?\"\tAusten\t\"\"",
		"a question twice":         strings.Replace(clean, "\tdreizehn", "\nZwölf plus 1?\tdreizehn", 1),
	} {
		generate, err := puzzle.ParseQuestions([]byte(file))
		require.NoError(t, err, name)
		assert.Equal(t, want, questionsOf(generate), name)
	}
}

func TestBadQuestionsAreRefusedByLine(t *testing.T) {
	for file, want := range map[string]string{
		"":                                     "no puzzles",
		"# only this\n":                        "no puzzles",
		"A?\t1\n\nB?  2\n":                     `line 3: "B?  2" has no answer`,
		"A?\t \n":                              "line 1",
		"\t1\n":                                "line 1",
		"Answer\tQuestion\n1\tA?":              `the column "Answer" is out of place`,
		"Question\tAnswer\tNotes\nA?\t1\teasy": `the column "Notes" is out of place`,
		"\"A\tB?\"\t1":                         "does not close",
		"A\x07?\t1\n":                          "control character",
		"A?\t1\nZw\xf6lf?\t12\n":               "line 2",
		"Book # 4, Zw\xf6lf?\t12":              "line 1",
	} {
		_, err := puzzle.ParseQuestions([]byte(file))
		assert.ErrorIs(t, err, puzzle.ErrMalformed, file)
		assert.ErrorContains(t, err, want, file)
	}
}

func TestLoadQuestionsNamesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "questions.txt")
	_, err := puzzle.LoadQuestions(path)
	assert.ErrorIs(t, err, fs.ErrNotExist)
	require.NoError(t, os.WriteFile(path, []byte("Why?"), 0o600))
	_, err = puzzle.LoadQuestions(path)
	assert.ErrorContains(t, err, path+": malformed list: line 1")
}

func TestFirstReleasesQuestionsOpen(t *testing.T) {
	generate, err := puzzle.LoadQuestions("testdata/v1/qa/answers.txt")
	require.NoError(t, err)
	assert.Equal(t, map[string][]string{"What colour is snow?": {"white"}, "Zwölf plus 1?": {"13", "dreizehn"}}, questionsOf(generate))
}

func TestQuestionsSurviveASpreadsheet(t *testing.T) {
	cell := rapid.StringMatching(`[b-zé"#]([b-zé"# ,;]{0,10}[b-z"?])?`)
	testenv.Property(t, func(t *rapid.T) {
		want := rapid.MapOfN(cell, rapid.SliceOfN(cell, 1, 3), 1, 5).Draw(t, "questions")
		var file strings.Builder
		for question, answers := range want {
			for _, text := range append([]string{question}, answers...) {
				file.WriteString(`"` + strings.ReplaceAll(text, `"`, `""`) + "\"\t")
			}
			file.WriteString("\r\n")
		}
		generate, err := puzzle.ParseQuestions([]byte(file.String()))
		require.NoError(t, err)
		assert.Equal(t, want, questionsOf(generate))
	})
}

func TestParseQuestionsGrowsLinearly(t *testing.T) {
	testenv.Growth(t, 1000, func(n int) func() {
		var file []byte
		for i := range n {
			file = fmt.Appendf(file, "Question %d?\t%d\nAgain?\t%d\n", i, i, i)
		}
		return func() {
			_, err := puzzle.ParseQuestions(file)
			require.NoError(t, err)
		}
	})
}

func FuzzParseQuestions(f *testing.F) {
	f.Add([]byte("Zwölf plus 1?\t13\tdreizehn\r\n# comment\n\"a \"\"b\"\"\"\tc"))
	f.Add([]byte("\xff\xfeA\x00\t\x00b\x00"))
	f.Fuzz(func(t *testing.T, file []byte) {
		generate, err := puzzle.ParseQuestions(file)
		if err != nil {
			require.ErrorIs(t, err, puzzle.ErrMalformed)
			return
		}
		for question, answers := range questionsOf(generate) {
			require.NotEmpty(t, question)
			require.NotEmpty(t, answers)
			media := []captcha.Media{{Type: "text/plain", Data: []byte(question)}}
			_, err := captcha.Challenge{ID: "1", Tests: []captcha.Test{{Kind: captcha.QA, Media: media}}}.Marshal()
			require.NoError(t, err, "a question that loads must never fail in a call")
		}
	})
}
