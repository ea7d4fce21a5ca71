package interop

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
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

// tesseractSolves counts the pictures whose text leads to the answer.
func tesseractSolves(t *testing.T, generate captcha.Generator, n int, signs string, answer func(text string) string) (solved int) {
	random := rand.New(rand.NewPCG(1, 2))
	paths, answers := make([]string, n), make([]string, n)
	for i := range n {
		p := generate(random)
		picture, err := p.Render()
		require.NoError(t, err)
		paths[i], answers[i] = rig.File(t, "picture.png", string(picture)), p.Answers[0]
	}
	texts, crashes := tesseractReads(t, paths, signs)
	require.Less(t, crashes, n/20, "pictures that tesseract died of")
	for i, want := range answers {
		if answer(strings.Join(strings.Fields(texts[i]), "")) == want {
			solved++
		}
	}
	return solved
}

// tesseractReads returns the text of each picture. Tesseract is told that each is one line, and
// which signs can occur.
//
// Version 5.3.0 dies of SIGFPE on about one OCR picture in 6,000, and no seed avoids those, since
// each process distorts in its own way. Such a picture is found by halving, and has no text.
func tesseractReads(t *testing.T, paths []string, signs string) (texts []string, crashes int) {
	var stderr bytes.Buffer
	list := rig.File(t, "list.txt", strings.Join(paths, "\n"))
	cmd := exec.Command(testenv.Program(t, "tesseract"), list, "stdout", "--psm", "7", "-c", "tessedit_char_whitelist="+signs)
	cmd.Env, cmd.Stderr = append(os.Environ(), "OMP_THREAD_LIMIT=1"), &stderr
	output, err := cmd.Output()
	if exit := new(exec.ExitError); errors.As(err, &exit) && !exit.Exited() {
		if len(paths) == 1 {
			return []string{""}, 1
		}
		first, a := tesseractReads(t, paths[:len(paths)/2], signs)
		second, b := tesseractReads(t, paths[len(paths)/2:], signs)
		return slices.Concat(first, second), a + b
	}
	require.NoError(t, err, "%s", &stderr)

	texts = strings.Split(string(output), "\f")
	require.GreaterOrEqual(t, len(texts), len(paths))
	return texts[:len(paths)], 0
}
