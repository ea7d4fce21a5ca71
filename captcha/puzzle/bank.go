package puzzle

import (
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/textfile"
)

const (
	listName        = "answers.txt"
	instructionName = "instruction.txt"
)

// LoadBank returns a generator for each kind of puzzle in a folder of your own, in the order of
// their names. Each of the nine kinds may have a subfolder:
//
//	picture_recog/answers.txt      cat.jpg, tab, "cat", tab, "kitten"
//	picture_recog/cat.jpg
//	picture_recog/instruction.txt  "Which animal is this?" (optional)
//	qa/answers.txt                 a question, tab, its answers
//
// The format of answers.txt is that of [ParseQuestions], with a file's name in place of the
// question. The name's extension gives the media type, and the name itself is never sent. Lists are
// read now, and media each time that they are asked for.
//
// A file has the same bytes in every challenge, so a spammer needs to solve it only once.
func LoadBank(bank fs.FS) ([]captcha.Generator, error) {
	entries, err := fs.ReadDir(bank, ".")
	if err != nil {
		return nil, fmt.Errorf("puzzle: bank: %w", err)
	}
	var generators []captcha.Generator
	for _, entry := range entries {
		s := shelf{bank: bank, folder: entry.Name(), kind: captcha.Kind(strings.ToLower(entry.Name()))}
		if _, err := fs.Stat(bank, s.path(listName)); err != nil && medium(s.kind) == "" {
			continue // whatever else lies about, such as a README
		}
		generator, err := s.load()
		if err != nil {
			return nil, fmt.Errorf("puzzle: %w", err)
		}
		generators = append(generators, generator)
	}
	if len(generators) == 0 {
		return nil, fmt.Errorf("puzzle: %w bank: it has no list such as qa/%s", ErrMalformed, listName)
	}
	return generators, nil
}

// A shelf is the folder of one kind.
type shelf struct {
	bank   fs.FS
	folder string
	kind   captcha.Kind
}

func (s shelf) path(name string) string { return path.Join(s.folder, name) }

func (s shelf) load() (captcha.Generator, error) {
	if medium(s.kind) == "" {
		return nil, fmt.Errorf("%w bank: the folder %q is not named for a kind, such as ocr or qa", ErrMalformed, s.folder)
	}
	instruction, err := s.instruction()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path(instructionName), err)
	}
	data, err := fs.ReadFile(s.bank, s.path(listName))
	if err != nil {
		return nil, err
	}
	generator, err := s.generator(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", s.path(listName), err)
	}
	return WithInstruction(generator, instruction), nil
}

func (s shelf) instruction() (string, error) {
	data, err := fs.ReadFile(s.bank, s.path(instructionName))
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	text, err := textfile.Decode(data)
	if err != nil {
		return "", err
	}
	if text = trim(strings.Join(strings.Fields(text), " ")); strings.ContainsFunc(text, isUnprintable) {
		return "", fmt.Errorf("%w instruction: it holds a control character or a damaged one", ErrMalformed)
	}
	return text, nil
}

func (s shelf) generator(list []byte) (captcha.Generator, error) {
	items, err := parseList(list)
	if err != nil {
		return nil, err
	}
	if s.kind == captcha.QA {
		return questions(items), nil
	}
	puzzles := make([]captcha.Puzzle, len(items))
	for i, it := range items {
		if puzzles[i], err = s.puzzle(it); err != nil {
			return nil, err
		}
	}
	return oneOf(puzzles), nil
}

func (s shelf) puzzle(it item) (captcha.Puzzle, error) {
	name := s.path(strings.ReplaceAll(it.prompt, `\`, "/"))
	mediaType := typeOf(name)
	if !strings.HasPrefix(mediaType, medium(s.kind)+"/") {
		return captcha.Puzzle{}, malformedLine(it.line, "%q does not end like a file of %s", it.prompt, medium(s.kind))
	}
	switch info, err := fs.Stat(s.bank, name); {
	case err != nil:
		return captcha.Puzzle{}, fmt.Errorf("line %d: %w", it.line, err)
	case info.IsDir() || info.Size() == 0:
		return captcha.Puzzle{}, malformedLine(it.line, "%q is empty or a folder", it.prompt)
	}
	render := func() ([]byte, error) { return fs.ReadFile(s.bank, name) }
	return captcha.Puzzle{Kind: s.kind, Type: mediaType, Render: render, Answers: it.answers}, nil
}

// medium returns the first half of the media types that suit a kind, or "" for an unknown kind.
func medium(kind captcha.Kind) string {
	switch kind {
	case captcha.OCR, captcha.PictureRecog, captcha.PictureQ:
		return "image"
	case captcha.SpeechRecog, captcha.AudioRecog, captcha.SpeechQ:
		return "audio"
	case captcha.VideoRecog, captcha.VideoQ:
		return "video"
	case captcha.QA:
		return "text"
	}
	return ""
}

// typeOf has its own table, since that of package mime differs from one machine to the next.
func typeOf(name string) string {
	switch extension := strings.ToLower(strings.TrimPrefix(path.Ext(name), ".")); extension {
	case "png", "gif", "webp", "avif", "bmp":
		return "image/" + extension
	case "jpg", "jpeg":
		return "image/jpeg"
	case "svg":
		return "image/svg+xml"
	case "wav":
		return wavType
	case "mp3":
		return "audio/mpeg"
	case "ogg", "oga", "opus":
		return "audio/ogg"
	case "m4a":
		return "audio/mp4"
	case "flac", "aac":
		return "audio/" + extension
	case "mpg", "mpeg":
		return "video/mpeg"
	case "mp4", "webm":
		return "video/" + extension
	case "ogv":
		return "video/ogg"
	case "mov":
		return "video/quicktime"
	}
	return ""
}
