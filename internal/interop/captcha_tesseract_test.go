package interop

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// Run this with -v for the figures in docs/captcha.md. The sums are plain to read, and so show that
// tesseract is set up to succeed.
func TestTesseractReadsFewPictures(t *testing.T) {
	const pictures = 200
	codes := tesseractSolves(t, puzzle.OCR(), pictures, "0123456789", func(text string) string { return text })
	sums := tesseractSolves(t, puzzle.PictureSum(), pictures, "0123456789+=?", func(text string) string {
		var a, b int
		if _, err := fmt.Sscanf(text, "%d+%d", &a, &b); err != nil {
			return ""
		}
		return fmt.Sprint(a + b)
	})
	t.Logf("of %d pictures each, tesseract solved %d of OCR and %d of PictureSum", pictures, codes, sums)
	assert.Less(t, codes, pictures/10)
	assert.Greater(t, sums, pictures/10)
}

// tesseractSolves counts the pictures whose text leads to the answer. Tesseract is told that each
// is one line, and which signs can occur.
func tesseractSolves(t *testing.T, generate captcha.Generator, n int, signs string, answer func(text string) string) (solved int) {
	program := testenv.Program(t, "tesseract")
	random := rand.New(rand.NewPCG(1, 2))
	paths, answers := make([]string, n), make([]string, n)
	for i := range n {
		p := generate(random)
		picture, err := p.Render()
		require.NoError(t, err)
		paths[i], answers[i] = rig.File(t, "picture.png", string(picture)), p.Answers[0]
	}
	var stderr bytes.Buffer
	cmd := exec.Command(program, rig.File(t, "list.txt", strings.Join(paths, "\n")), "stdout", "--psm", "7", "-c", "tessedit_char_whitelist="+signs)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OMP_THREAD_LIMIT=1"), &stderr
	output, err := cmd.Output()
	require.NoError(t, err, "%s", &stderr)

	pages := strings.Split(string(output), "\f")
	require.GreaterOrEqual(t, len(pages), n)
	for i, want := range answers {
		if answer(strings.Join(strings.Fields(pages[i]), "")) == want {
			solved++
		}
	}
	return solved
}
