package speech

import (
	"context"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/sipguard/sipguard/sipmsg"
)

//go:embed prompts/*.wav
var prompts embed.FS

const (
	wordGap     = 110 * time.Millisecond
	digitGap    = 200 * time.Millisecond // time to write one down
	clauseGap   = 350 * time.Millisecond
	sentenceGap = 450 * time.Millisecond

	// Around a word these are punctuation. Inside one, as in an address, they are spoken.
	punctuation = `.,:;!?"'()“”‘’`
)

// Recordings is a [Speaker] that joins recorded clips. It says the longest run of words that it has
// a clip for, and spells any other word from clips of letters, digits and signs.
type Recordings struct {
	clips    map[string]sipmsg.Audio // by lower-case words, one space apart
	maxWords int
}

// Builtin returns the embedded English recordings. Each call decodes them anew, so keep the result.
func Builtin() (*Recordings, error) {
	folder, err := fs.Sub(prompts, "prompts")
	if err != nil {
		return nil, fmt.Errorf("speech: %w", err)
	}
	return LoadRecordings(folder)
}

// LoadRecordings reads the WAV files at the top of the folder. A file's name is the text that it
// says, in any case, with hyphens or underscores for spaces: please-call-again.wav, 7.wav, q.wav.
// The signs in an address are at, dot, dash, underscore, slash, colon, plus, star, hash, equals,
// percent, tilde, and, and question-mark.
func LoadRecordings(folder fs.FS) (*Recordings, error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, fmt.Errorf("speech: %w", err)
	}
	r := &Recordings{clips: make(map[string]sipmsg.Audio)}
	for _, entry := range entries {
		name := entry.Name()
		// macOS leaves a hidden "._" twin beside each file that it copies.
		if entry.IsDir() || strings.HasPrefix(name, ".") || !strings.EqualFold(path.Ext(name), ".wav") {
			continue
		}
		file, err := fs.ReadFile(folder, name)
		if err != nil {
			return nil, fmt.Errorf("speech: %w", err)
		}
		clip, err := ParseWAV(file)
		if err != nil {
			return nil, fmt.Errorf("%w, in %s", err, name)
		}
		if len(clip) == 0 {
			return nil, fmt.Errorf("speech: %w recording: %s has no sound", sipmsg.ErrMalformed, name)
		}
		words := strings.FieldsFunc(fold(strings.TrimSuffix(name, path.Ext(name))), func(c rune) bool {
			return c == '-' || c == '_' || c == ' '
		})
		r.clips[strings.Join(words, " ")] = clip
		r.maxWords = max(r.maxWords, len(words))
	}
	if len(r.clips) == 0 {
		return nil, errors.New("speech: the folder holds no .wav file")
	}
	return r, nil
}

// Speak joins the clips for text, of at most 1,024 bytes. A comma or a full stop after a word
// makes a pause. A letter with an accent and no clip is said without the accent; any other
// character with no clip gives [ErrUnspeakable].
func (r *Recordings) Speak(_ context.Context, text string) (sipmsg.Audio, error) {
	if err := checkLength(text); err != nil {
		return nil, err
	}
	var words []string
	var gaps []time.Duration
	for _, field := range strings.Fields(fold(text)) {
		if word := strings.Trim(field, punctuation); word != "" {
			words, gaps = append(words, word), append(gaps, gapAfter(field))
		}
	}
	if len(words) == 0 {
		return nil, fmt.Errorf("%w: no words", ErrUnspeakable)
	}

	var out sipmsg.Audio
	for i := 0; i < len(words); {
		if i > 0 {
			out = append(out, Silence(gaps[i-1])...)
		}
		clip, n := r.longestPhrase(words[i:])
		if n == 0 {
			var err error
			if clip, err = r.spell(words[i]); err != nil {
				return nil, err
			}
			// A longer pause shows where a spelt word ends.
			n, gaps[i] = 1, max(gaps[i], clauseGap)
		}
		out = append(out, clip...)
		i += n
	}
	return out, nil
}

func (r *Recordings) longestPhrase(words []string) (sipmsg.Audio, int) {
	for n := min(len(words), r.maxWords); n > 0; n-- {
		if clip, ok := r.clips[strings.Join(words[:n], " ")]; ok {
			return clip, n
		}
	}
	return nil, 0
}

// spell says a word piece by piece. A run of letters with a clip of its own, such as the "com" of
// an address, is one piece.
func (r *Recordings) spell(word string) (sipmsg.Audio, error) {
	var out sipmsg.Audio
	add := func(clip sipmsg.Audio) {
		if len(out) > 0 {
			out = append(out, Silence(wordGap)...)
		}
		out = append(out, clip...)
	}
	for word != "" {
		run := word[:len(word)-len(strings.TrimLeftFunc(word, unicode.IsLetter))]
		if clip, ok := r.clips[run]; ok && run != "" {
			add(clip)
			word = word[len(run):]
			continue
		}
		for i, c := range word + " " {
			if i >= max(1, len(run)) {
				word = word[i:]
				break
			}
			clip, ok := r.character(c)
			switch {
			case ok:
				add(clip)
			case c != '\'' && c != '’':
				return nil, fmt.Errorf("%w: no recording of %q", ErrUnspeakable, c)
			}
		}
	}
	return out, nil
}

func (r *Recordings) character(c rune) (sipmsg.Audio, bool) {
	if clip, ok := r.clips[characterName(c)]; ok {
		return clip, true
	}
	clip, ok := r.clips[string([]rune(norm.NFD.String(string(c)))[0])]
	return clip, ok
}

func characterName(c rune) string {
	const signs = "@.-_/:+*#=%~&?"
	names := [len(signs)]string{
		"at", "dot", "dash", "underscore", "slash", "colon", "plus",
		"star", "hash", "equals", "percent", "tilde", "and", "question mark",
	}
	if i := strings.IndexRune(signs, c); i >= 0 {
		return names[i]
	}
	return string(c)
}

func gapAfter(field string) time.Duration {
	switch field[len(field)-1] {
	case '.', '!', '?':
		return sentenceGap
	case ',', ':', ';':
		return clauseGap
	case '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return digitGap
	}
	return wordGap
}

// fold gives text and file names one spelling: macOS stores names with their accents apart.
func fold(s string) string { return norm.NFC.String(strings.ToLower(s)) }
