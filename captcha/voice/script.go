package voice

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/prompt"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// A script holds all that the tester can say, so that no call waits for a speaker.
type script struct {
	ask, wrong, silent, passed, callAgain, notConnected, goodbye prompt.Prompt
	ringing, busy, noAnswer                                      prompt.Prompt

	digits [10]prompt.Prompt
}

func newScript(speaker speech.Speaker, p Phrases) (*script, error) {
	var err error
	say := func(text string) prompt.Prompt {
		if err != nil {
			return prompt.Prompt{}
		}
		audio, cause := speaker.Speak(context.Background(), text)
		if cause != nil {
			err = fmt.Errorf("voice: Config.Speaker cannot say %q: %w", text, cause)
		}
		return prompt.Prompt{Audio: audio, Text: text}
	}
	s := &script{
		ask:          say(cmp.Or(p.Ask, "To continue your call, press")),
		wrong:        say(cmp.Or(p.Wrong, "That was not right.")),
		silent:       say(cmp.Or(p.Silent, "Are you there?")),
		passed:       say(cmp.Or(p.Passed, "Thank you.")),
		callAgain:    say(cmp.Or(p.CallAgain, "Please call again.")),
		notConnected: say(cmp.Or(p.NotConnected, "Your call could not be connected.")),
		goodbye:      say(cmp.Or(p.Goodbye, "Goodbye.")),
	}
	for i := range s.digits {
		s.digits[i] = say(strconv.Itoa(i))
	}
	// A folder of recordings need not have these.
	sayIfAble := func(chosen, english string) prompt.Prompt {
		if chosen != "" {
			return say(chosen)
		}
		if audio, err := speaker.Speak(context.Background(), english); err == nil {
			return prompt.Prompt{Audio: audio, Text: english}
		}
		return s.notConnected
	}
	s.ringing = prompt.Prompt{Audio: ringingTone(), Text: cmp.Or(p.Ringing, "Ringing.")}
	s.busy, s.noAnswer = sayIfAble(p.Busy, "The line is busy."), sayIfAble(p.NoAnswer, "There is no answer.")
	s.busy.Audio = slices.Concat(s.busy.Audio, busyTone())
	if err != nil {
		return nil, err
	}
	return s, nil
}

// question asks for the digits. Pace, pitch, loudness, pauses and hiss are new each time, so that
// comparing bytes or packet counts with an earlier call tells a robot nothing.
func (s *script) question(digits string) prompt.Prompt {
	// A phone needs a moment after the answer before it plays anything.
	q := prompt.Prompt{Text: s.ask.Text, Audio: appendVaried(pause(300, 500), s.ask.Audio)}
	for _, digit := range digits {
		q.Text += " " + string(digit)
		q.Audio = appendVaried(append(q.Audio, pause(200, 400)...), s.digits[digit-'0'].Audio)
	}
	prompt.AddHiss(q.Audio, rand.NewPCG(rand.Uint64(), rand.Uint64()))
	return q
}

func pause(leastMillis, mostMillis int) sipmsg.Audio {
	least, most := time.Duration(leastMillis)*time.Millisecond, time.Duration(mostMillis)*time.Millisecond
	return speech.Silence(least + rand.N(most-least))
}

// appendVaried plays clip up to 8% faster or slower, and up to 3 dB softer.
func appendVaried(out, clip sipmsg.Audio) sipmsg.Audio {
	speed, gain := 0.92+0.16*rand.Float64(), 0.7+0.3*rand.Float64()
	for at := 0.0; int(at)+1 < len(clip); at += speed {
		i := int(at)
		left, right := float64(clip[i]), float64(clip[i+1])
		out = append(out, int16(gain*(left+(right-left)*(at-float64(i)))))
	}
	return out
}
