package reportcode

import (
	"context"
	"math"

	"github.com/sipguard/sipguard/sipmsg"
)

// confirm answers, since a phone shows any refusal as a call that failed.
func (f *filter) confirm(ctx context.Context, call sipmsg.Call) error {
	media, err := call.Answer(ctx)
	if err == nil && media.Text {
		err = call.SendText(ctx, "Caller reported.\n")
	}
	if err == nil && media.Audio {
		err = call.Play(ctx, f.config.Confirmation)
	}
	return err
}

// confirmationTone returns three bursts of 350 and 440 Hz, as exchanges confirm a feature code. It
// needs no language. The silence before it gives the phone time to open its audio.
func confirmationTone() sipmsg.Audio {
	const burst, margin = sipmsg.SampleRate / 10, sipmsg.SampleRate / 2
	audio := make(sipmsg.Audio, margin+5*burst+margin)
	for i := range 5 * burst {
		if angle := 2 * math.Pi * float64(i) / sipmsg.SampleRate; i/burst%2 == 0 {
			audio[margin+i] = int16(4000 * (math.Sin(350*angle) + math.Sin(440*angle)))
		}
	}
	return audio
}
