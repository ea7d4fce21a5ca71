// Package prompt says one thing to a caller in every medium that the caller takes.
package prompt

import (
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Prompt is one message, as sound and as a line of text.
type Prompt struct {
	Audio sipmsg.Audio
	Text  string
}

// Deliver sends both forms at once if the caller takes both: the phone of a deaf caller offers
// audio beside its text.
func (p Prompt) Deliver(ctx context.Context, call sipmsg.Call, media sipmsg.Media) error {
	group, ctx := errgroup.WithContext(ctx)
	if media.Audio && len(p.Audio) > 0 {
		group.Go(func() error { return call.Play(ctx, p.Audio) })
	}
	if media.Text && p.Text != "" {
		group.Go(func() error { return call.SendText(ctx, p.Text+"\n") })
	}
	return group.Wait()
}
