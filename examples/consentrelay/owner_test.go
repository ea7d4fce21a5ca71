package main

import (
	"context"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// RFC 5360's Figure 6, and what its Section 5.9.2 has the client do next. Alice logs in by digest.
func TestOwnerAddsThoseMissingFollowsTheirAnswersAndRemovesOne(t *testing.T) {
	t.Parallel()
	s, yes, no := serve(t), testphone.New(t), testphone.New(t)
	ctx, cancel := context.WithTimeout(t.Context(), testphone.Patience)
	me, list := must(sipmsg.ParseURI(alice)), must(sipmsg.ParseURI(friends))
	var sender sipmsg.Sender
	var watcher *owner.Watcher
	testphone.Serve(t, func(node *sipnode.Node) {
		sender = must(sipgomsg.NewSender(node.Client, sipgomsg.SenderConfig{Proxy: must(sipmsg.ParseURI("sip:" + s.SIP)), Credentials: aliceLogin}))
		watcher = must(owner.NewWatcher(sender, me, list, owner.WatcherConfig{}))
		node.Server.OnNotify(sipgomsg.Protect(watcher, func(*sip.Request, sip.ServerTransaction) { t.Error("a NOTIFY of no subscription") }))
	})
	write := func(to ...sipmsg.URI) sipmsg.Response {
		body := consent.RecipientList{Parts: []sipmsg.Part{{Headers: []sipmsg.Header{{Name: "Content-Type", Value: "text/plain"}}, Body: []byte("Hello")}}}
		for _, uri := range to {
			body.Entries = append(body.Entries, consent.Entry{URI: uri})
		}
		return must(sender.Send(ctx, must(body.Request("MESSAGE", me, list))))
	}
	willing, unwilling := must(sipmsg.ParseURI(address(yes))), must(sipmsg.ParseURI(address(no)))

	refusal := write(willing, unwilling)
	require.Equal(t, 470, refusal.Code())
	require.NoError(t, s.lists.Add(ctx, "friends", must(consent.FindMissing(refusal))...))
	s.publish(s.asked(no).Deny[0], address(no))
	var watching sync.WaitGroup
	watching.Go(func() { assert.NoError(t, watcher.Run(ctx)) })
	defer watching.Wait()
	defer cancel()
	assert.Equal(t, consent.Denied, must(watcher.Wait(ctx, unwilling.Identity())))
	s.publish(s.asked(yes).Grant[0], address(yes))
	assert.Equal(t, consent.Granted, must(watcher.Wait(ctx, willing.Identity())))

	assert.Equal(t, 202, write(willing).Code())
	assert.Equal(t, []string{"Hello"}, read(yes, 1, map[string]bool{}))
	require.NoError(t, s.lists.Remove(ctx, "friends", willing))
	assert.Equal(t, 470, write(willing).Code())
}
