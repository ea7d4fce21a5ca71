package consent_test

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestRevokerFetchesADenyURIAndUsesIt(t *testing.T) {
	const triggerURI, denyURI = "sip:t5@example.net", "sips:deny-p9@example.net"
	unreachable := errors.New("no route")
	for name, c := range map[string]struct {
		edit  func(*consent.Rule)
		codes map[string]int // 0 is no response
		sent  int
		want  error
	}{
		"the list's document":      {func(*consent.Rule) {}, map[string]int{triggerURI: 200, denyURI: 200}, 2, nil},
		"this relay's wildcard":    {func(r *consent.Rule) { r.Target = consent.Any() }, map[string]int{triggerURI: 200, denyURI: 200}, 2, nil},
		"another relay's wildcard": {func(r *consent.Rule) { r.Target, r.Deny = consent.Any(), uris("sip:d@example.com") }, map[string]int{triggerURI: 200}, 1, context.DeadlineExceeded},
		"another list's document":  {func(r *consent.Rule) { r.Target = consent.One(alice) }, map[string]int{triggerURI: 200}, 1, context.DeadlineExceeded},
		"someone else's document":  {func(r *consent.Rule) { r.Recipient = consent.One(alice) }, map[string]int{triggerURI: 200}, 1, context.DeadlineExceeded},
		"the trigger is unknown":   {func(*consent.Rule) {}, map[string]int{triggerURI: 404}, 1, consent.ErrRefused},
		"the denial is refused":    {func(*consent.Rule) {}, map[string]int{triggerURI: 200, denyURI: 401}, 2, consent.ErrRefused},
		"the relay is unreachable": {func(*consent.Rule) {}, nil, 1, unreachable},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				rule := sampleRule()
				c.edit(&rule)
				ask, err := document(rule).Request(friends, bob, "")
				require.NoError(t, err)
				var revoker *consent.Revoker
				var sent []string
				revoker, err = consent.NewRevoker(bob, sipmsg.SenderFunc(func(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
					if sent = append(sent, out.URI); c.codes[out.URI] == 0 {
						return nil, unreachable
					}
					if out.URI == triggerURI && c.codes[out.URI] == 200 {
						verdict, err := revoker.Filter(ctx, received(t, ask))
						require.NoError(t, err)
						assert.Equal(t, c.sent == 2, verdict.Reply.Code == 200)
					}
					return siptest.Response(siptest.Request(out.Method), sipmsg.Reply{Code: c.codes[out.URI]}), nil
				}))
				require.NoError(t, err)

				assert.ErrorIs(t, revoker.Revoke(t.Context(), consent.Trigger{URI: uri(triggerURI), Target: friends}), c.want)
				assert.Equal(t, []string{triggerURI, denyURI}[:c.sent], sent)
				verdict, err := revoker.Filter(t.Context(), received(t, ask))
				require.NoError(t, err)
				assert.Equal(t, sipmsg.Pass, verdict.Action, "afterwards a document is for the user to see")
			})
		})
	}
}
