package sipgomsg_test

import (
	"context"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestContextKnowsWhatHappenedBeforeItWasAsked(t *testing.T) {
	var kept context.Context
	run := func(happen func(*sip.ServerTx)) {
		req, tx, _ := receive(t, siptest.Invite())
		sipgomsg.Protect(sipmsg.FilterFunc(func(ctx context.Context, _ sipmsg.Request) (sipmsg.Verdict, error) {
			if kept = ctx; happen != nil {
				happen(tx)
				derived, stop := context.WithCancel(ctx)
				defer stop()
				assert.ErrorIs(t, derived.Err(), context.Canceled)
			}
			return rejected(), nil
		}), nil)(req, tx)
	}
	run(func(tx *sip.ServerTx) { cancel(t, tx) })
	run((*sip.ServerTx).Terminate)
	run(nil)
	assert.ErrorIs(t, kept.Err(), context.Canceled, "after the handler has returned")
}
