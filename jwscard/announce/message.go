package announce

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/internal/adapter/prompt"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// maxFieldCharacters is the longest name or contact that is used. A part of one would mislead.
const maxFieldCharacters = 120

// A contact is one way to reach the blocker, as a sentence.
type contact struct{ written, spoken string }

// contacts returns the first of each kind, the most useful to someone on the phone first.
func (p Phrases) contacts(card jwscard.Card) []contact {
	var all []contact
	if tel := firstFit(card.Tels); tel != "" {
		number, extension, _ := strings.Cut(tel, ";ext=")
		number, _, _ = strings.Cut(strings.TrimPrefix(number, "tel:"), ";")
		c := contact{p.ReachOn + " " + number, p.ReachOn + " " + digitByDigit(number)}
		if extension, _, _ = strings.Cut(extension, ";"); extension != "" {
			c.written += " " + p.Extension + " " + extension
			c.spoken += ", " + p.Extension + " " + digitByDigit(extension)
		}
		all = append(all, c)
	}
	for _, kind := range [][]string{card.Emails, card.URLs, card.Addresses} {
		if text := firstFit(kind); text != "" {
			short := strings.TrimSuffix(strings.TrimPrefix(text, "https://"), "/")
			all = append(all, contact{p.ReachAt + " " + text, p.ReachAt + " " + short})
		}
	}
	return all
}

// openings returns the first sentence with the name, if there is one, and without.
func (p Phrases) openings(card jwscard.Card) []string {
	if name := firstFit([]string{card.Name}); name != "" {
		return []string{p.RejectedBy + " " + strings.TrimSuffix(name, ".") + ".", p.Rejected + "."}
	}
	return []string{p.Rejected + "."}
}

// written has a line for each contact, and no full stop that could be taken for a part of one.
func (p Phrases) written(card jwscard.Card) string {
	lines := p.openings(card)[:1]
	for _, c := range p.contacts(card) {
		lines = append(lines, c.written)
	}
	return strings.Join(lines, "\n")
}

// message returns the text, with the tone and the best speech that fits in the time. The contact
// matters more than the name (RFC 8688, Section 3.4). After an error there is still the text.
func (a *Announcer) message(ctx context.Context, card jwscard.Card) (prompt.Prompt, error) {
	message := prompt.Prompt{Text: a.config.Phrases.written(card)}
	if last := a.last.Load(); last != nil && last.Text == message.Text {
		return *last, nil
	}
	err := fmt.Errorf("no contact has at most %d characters", maxFieldCharacters)
	lasting := true // no better message was lost to a passing fault
	for _, c := range a.config.Phrases.contacts(card) {
		for _, opening := range a.config.Phrases.openings(card) {
			if message.Audio, err = a.speak(ctx, opening+" "+c.spoken+"."); err == nil {
				if lasting {
					a.last.Store(&message)
				}
				return message, nil
			}
			lasting = lasting && (errors.Is(err, speech.ErrUnspeakable) || errors.Is(err, sipmsg.ErrTooLarge))
		}
	}
	return message, fmt.Errorf("announce: nothing to say: %w", err)
}

func (a *Announcer) speak(ctx context.Context, text string) (sipmsg.Audio, error) {
	words, err := a.config.Speaker.Speak(ctx, text)
	if err != nil {
		return nil, err
	}
	// A phone stops playing when the 608 comes, with the end still in its buffer.
	audio := slices.Concat(a.tone, words, speech.Silence(300*time.Millisecond))
	if audio.Duration() > a.config.MaxDuration {
		return nil, fmt.Errorf("message of %s is %w: MaxDuration is %s", audio.Duration().Round(time.Second), sipmsg.ErrTooLarge, a.config.MaxDuration)
	}
	prompt.AddHiss(audio, rand.NewPCG(0, 0))
	return audio, nil
}

// firstFit returns the first text that is short enough, on one line and free of the characters that
// would steer a text terminal.
func firstFit(texts []string) string {
	for _, text := range texts {
		if len(text) > utf8.UTFMax*maxFieldCharacters {
			continue
		}
		text = strings.Join(strings.FieldsFunc(text, func(c rune) bool { return unicode.IsSpace(c) || !unicode.IsGraphic(c) }), " ")
		if text != "" && utf8.RuneCountInString(text) <= maxFieldCharacters {
			return text
		}
	}
	return ""
}

// digitByDigit turns "+12025550199" into "+ 1, 2 0 2, 5 5 5, 0 1 9 9", which no engine reads as billions.
func digitByDigit(number string) string {
	keys := slices.DeleteFunc([]rune(number), func(c rune) bool { return strings.ContainsRune("-.() ", c) })
	var out strings.Builder
	for i, key := range keys {
		if left := len(keys) - i; i > 0 && left >= 4 && left%3 == 1 && keys[i-1] != '+' {
			out.WriteByte(',')
		}
		out.WriteString(" " + string(key))
	}
	return strings.TrimSpace(out.String())
}

// informationTone returns the three rising tones of ITU-T E.180, by which people and diallers know
// that a call has failed, and a pause.
func informationTone() sipmsg.Audio {
	const (
		samples   = sipmsg.SampleRate * 330 / 1000
		fade      = sipmsg.SampleRate * 5 / 1000 // against clicks
		amplitude = 5000
	)
	var audio sipmsg.Audio
	for _, hertz := range []float64{950, 1400, 1800} {
		for i := range samples {
			envelope := min(1, float64(min(i, samples-1-i))/fade)
			audio = append(audio, int16(amplitude*envelope*math.Sin(2*math.Pi*hertz*float64(i)/sipmsg.SampleRate)))
		}
	}
	return append(audio, speech.Silence(400*time.Millisecond)...)
}
