package speech

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// ErrUnspeakable means that the speaker has no sound for some of the text.
var ErrUnspeakable = errors.New("speech: unspeakable text")

// maxTextBytes bounds the work that a stranger's card can cause.
const maxTextBytes = 1024

// A Speaker says text aloud. The text may come from a stranger. A Speaker must be safe for
// concurrent use, and may return the same audio twice, so callers must not change it.
type Speaker interface {
	Speak(ctx context.Context, text string) (sipmsg.Audio, error)
}

// SpeakerFunc makes a [Speaker] of a function.
type SpeakerFunc func(ctx context.Context, text string) (sipmsg.Audio, error)

// Speak calls f.
func (f SpeakerFunc) Speak(ctx context.Context, text string) (sipmsg.Audio, error) {
	return f(ctx, text)
}

// Silence returns a pause of length d.
func Silence(d time.Duration) sipmsg.Audio {
	return make(sipmsg.Audio, max(0, d/(time.Second/sipmsg.SampleRate)))
}

func checkLength(text string) error {
	if len(text) > maxTextBytes {
		return fmt.Errorf("speech: text %w: %d bytes, limit %d", sipmsg.ErrTooLarge, len(text), maxTextBytes)
	}
	return nil
}
