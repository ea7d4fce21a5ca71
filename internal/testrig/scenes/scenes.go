// Package scenes plays each defence between two nodes of one SIP stack, so that every stack is held
// to the same table.
package scenes

import (
	"context"
	"crypto/tls"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

// Run plays each scene as a subtest of t.
func Run(t *testing.T, stack adaptertest.Stack) {
	for name, play := range map[string]func(stage){
		"blocked": stage.blocked, "challenged": stage.challenged, "cancelled": stage.cancelled,
		"470": stage.consentNeeded, "a ticket on mutual TLS": stage.ticketed,
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 30*time.Second)
			defer cancel()
			play(stage{t, ctx, stack})
		})
	}
}

type stage struct {
	t     *testing.T
	ctx   context.Context
	stack adaptertest.Stack
}

// node starts one whose handler is busy, unless the setup has another.
func (s stage) node(setup adaptertest.Setup) adaptertest.Node {
	if setup.Filter == nil {
		setup.Filter = sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed("open"), nil })
	}
	if setup.Handle == nil {
		setup.Handle = func(context.Context, sipmsg.Request, string) int { return 486 }
	}
	setup.Filter = sipmsg.TrackDialogs(setup.Filter)
	return s.stack(s.t, setup)
}

func (s stage) guard(config sipguard.Config) *sipguard.Guard {
	card := jwscard.Card{Name: "Example Telecom", Emails: []string{"redress@example.com"}}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, siptest.NewCA().TLS("example.com"), jwscard.BlockerConfig{})
	require.NoError(s.t, err)
	guard, err := sipguard.New(blocker, config)
	require.NoError(s.t, err)
	return guard
}

func (s stage) send(from adaptertest.Node, out sipmsg.Outgoing, want int) sipmsg.Response {
	s.t.Helper()
	res, err := from.Sender.Send(s.ctx, out)
	require.NoError(s.t, err)
	require.Equal(s.t, want, res.Code())
	return res
}

func invite(caller string, callee adaptertest.Node, more ...sipmsg.Header) sipmsg.Outgoing {
	from := sipmsg.Header{Name: "From", Value: "<sip:" + caller + "@partner.example.com>;tag=1"}
	return sipmsg.Outgoing{Method: "INVITE", URI: "sip:" + siptest.DefaultCallee + "@" + callee.UDP, Headers: append(more, from)}
}

func (s stage) blocked() {
	list, err := sipguard.NewList("+1900*")
	require.NoError(s.t, err)
	callee, caller := s.node(adaptertest.Setup{Filter: s.guard(sipguard.Config{Block: list})}), s.node(adaptertest.Setup{})
	card, _ := sipmsg.FindCallInfo(s.send(caller, invite("+19005550100", callee), 608), "jwscard")
	assert.Contains(s.t, card, "https://example.com/cards/")
	s.send(caller, invite("+19005550100", callee, sipmsg.Header{Name: "To", Value: "<sip:bob@example.com>;tag=invented"}), 608)
	s.send(caller, invite(siptest.DefaultCaller, callee), 486)
}

func (s stage) challenged() {
	question, err := puzzle.ParseQuestions([]byte("What colour is a ripe banana?\tyellow"))
	require.NoError(s.t, err)
	challenger, err := captcha.New("https://example.com/captcha", []captcha.Generator{question}, captcha.Config{})
	require.NoError(s.t, err)
	callee, caller := s.node(adaptertest.Setup{Filter: s.guard(sipguard.Config{Strangers: challenger})}), s.node(adaptertest.Setup{})
	for _, try := range []struct {
		says string
		want int
	}{{"blue", 419}, {"yellow", 486}} {
		client, err := captcha.NewClient(func(context.Context, captcha.Test, captcha.Media) (string, error) { return try.says, nil }, captcha.ClientConfig{})
		require.NoError(s.t, err)
		res, err := caller.Repeat(s.ctx, invite(siptest.DefaultCaller, callee), func(challenge sipmsg.Response) []sipmsg.Header {
			answers, err := client.Answer(s.ctx, challenge)
			require.NoError(s.t, err)
			return answers
		})
		require.NoError(s.t, err)
		assert.Equal(s.t, try.want, res.Code(), try.says)
	}
}

func (s stage) cancelled() {
	ringing, hangUp := context.WithCancel(s.ctx)
	defer hangUp()
	stopped := make(chan struct{})
	callee := s.node(adaptertest.Setup{Filter: s.guard(sipguard.Config{}), Handle: func(ctx context.Context, _ sipmsg.Request, _ string) int {
		hangUp()
		select {
		case <-ctx.Done():
			close(stopped)
		case <-s.ctx.Done():
		}
		return 0
	}})
	_, err := s.node(adaptertest.Setup{}).Sender.Send(ringing, invite(siptest.DefaultCaller, callee))
	assert.ErrorIs(s.t, err, context.Canceled)
	select {
	case <-stopped:
	case <-s.ctx.Done():
		s.t.Error("the callee's handler never heard of the CANCEL")
	}
}

func (s stage) consentNeeded() {
	caller := s.node(adaptertest.Setup{})
	var loopback sipmsg.Networks
	require.NoError(s.t, loopback.Set("127.0.0.1"))
	r, err := relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), caller.Sender, relay.Config{Trust: sipmsg.Trust{Networks: loopback}})
	require.NoError(s.t, err)
	uri := func(user string) sipmsg.URI { return sipmsg.MustParseIdentity("sip:" + user + "@example.com").URI() }
	out, err := consent.RecipientList{Entries: []consent.Entry{{URI: uri("bob")}}}.Request("MESSAGE", uri("alice"), uri("friends"))
	require.NoError(s.t, err)
	out.Headers = append(out.Headers, sipmsg.Header{Name: "Route", Value: "<sip:" + s.node(adaptertest.Setup{Filter: r}).UDP + ";lr>"})
	missing, err := consent.FindMissing(s.send(caller, out, 470))
	require.NoError(s.t, err)
	assert.Equal(s.t, []sipmsg.URI{uri("bob")}, missing)
}

func (s stage) ticketed() {
	const called, partner = "example.net", "partner.example.com"
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(s.t, err)
	border, err := vipr.NewBorder(keys, vipr.BorderConfig{})
	require.NoError(s.t, err)
	ticket, err := keys.Issue(vipr.Grant{Number: siptest.DefaultCallee, GrantedTo: partner, GrantingDomain: called})
	require.NoError(s.t, err)
	ca := siptest.NewCA()
	mutual := func(domain string) *tls.Config {
		return &tls.Config{
			Certificates: []tls.Certificate{ca.TLS(domain)}, RootCAs: ca.Pool(), ServerName: called,
			ClientCAs: ca.Pool(), ClientAuth: tls.RequireAndVerifyClientCert,
		}
	}
	callee := s.node(adaptertest.Setup{Filter: border, TLS: mutual(called), Handle: func(ctx context.Context, _ sipmsg.Request, _ string) int {
		seen, _ := vipr.FromContext(ctx)
		assert.Equal(s.t, siptest.DefaultCallee, seen.Number)
		return 486
	}})
	bare := invite(siptest.DefaultCaller, callee, sipmsg.Header{Name: "Route", Value: "<sips:" + callee.TLS + ";lr>"})
	bare.URI = "sip:" + siptest.DefaultCallee + "@" + called
	out := bare
	out.Headers = append([]sipmsg.Header{{Name: vipr.HeaderName, Value: ticket.Value}}, bare.Headers...)
	caller := s.node(adaptertest.Setup{TLS: mutual(partner)})
	s.send(caller, out, 486)
	s.send(caller, bare, 403)
	s.send(s.node(adaptertest.Setup{TLS: mutual("thief.example.org")}), out, 403)
}
