package captcha

import (
	"net/url"
	"strings"
)

// A Kind says what a test asks of a person. It is the var attribute without its URN. A kind from
// another namespace keeps its whole URI.
type Kind string

// The kinds of the draft's Section 4.7.
const (
	OCR          Kind = "ocr"           // type the characters in a picture
	PictureRecog Kind = "picture_recog" // say what a picture shows
	VideoRecog   Kind = "video_recog"   // say what a video shows
	SpeechRecog  Kind = "speech_recog"  // type what a voice says
	AudioRecog   Kind = "audio_recog"   // say what a sound is
	PictureQ     Kind = "picture_q"     // answer the question in a picture
	VideoQ       Kind = "video_q"       // answer the question in a video
	SpeechQ      Kind = "speech_q"      // answer a spoken question
	QA           Kind = "qa"            // answer a written question
)

const kindPrefix = Namespace + ":"

// parseKind reads a var in either spelling: the draft's table has bare words, its example URNs.
func parseKind(s string) Kind {
	s = strings.TrimSpace(s)
	if bare, ok := strings.CutPrefix(s, kindPrefix); ok && !strings.Contains(bare, ":") && Kind(bare).isWritable() {
		return Kind(bare)
	}
	return Kind(s)
}

func (k Kind) uri() string {
	if strings.Contains(string(k), ":") {
		return string(k)
	}
	return kindPrefix + string(k)
}

// isWritable reports whether the kind makes a URI that every schema validator takes.
func (k Kind) isWritable() bool {
	if k == "" || strings.ContainsFunc(string(k), needsEscape) {
		return false
	}
	if !strings.Contains(string(k), ":") {
		return true
	}
	_, err := url.Parse(string(k))
	return err == nil
}

func needsEscape(r rune) bool {
	isAlphanumeric := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9'
	return !isAlphanumeric && !strings.ContainsRune("-._~:/?=&+,;", r)
}
