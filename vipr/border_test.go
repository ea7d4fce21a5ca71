package vipr

import (
	"bytes"
	"context"
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func peerWith(names ...string) siptest.Option {
	return siptest.Peer(siptest.NewCA().Signer(names...).Chain...)
}

func carrying(ticket Ticket) siptest.Option {
	return siptest.Header(ticket.Header().Name, ticket.Header().Value)
}

func inDialog() siptest.Option { return siptest.To("<" + target + ">;tag=1") }

// watchedBorder is a border with all that it has reported.
type watchedBorder struct {
	*Border
	events []Event
	log    bytes.Buffer
}

func watch(t *testing.T, keys *Keyring, refusal Refusal) *watchedBorder {
	t.Helper()
	w := new(watchedBorder)
	var err error
	w.Border, err = NewBorder(keys, BorderConfig{
		Refusal: refusal,
		Logger:  slog.New(slog.NewTextHandler(&w.log, &slog.HandlerOptions{Level: slog.LevelDebug})),
		Observe: func(_ context.Context, e Event) { w.events = append(w.events, e) },
	})
	require.NoError(t, err)
	return w
}

func judge(t *testing.T, filter sipmsg.Filter, method string, options ...siptest.Option) sipmsg.Verdict {
	t.Helper()
	req := siptest.Request(method, append([]siptest.Option{siptest.To(target)}, options...)...)
	before := req.String()
	verdict, err := filter.Filter(t.Context(), req)
	require.NoError(t, err)
	require.Equal(t, before, req.String(), "the request stays as it came")
	return verdict
}

func TestBorderHandsOnTheVerifiedTicket(t *testing.T) {
	keys, _ := testKeys(t)
	ticket, border := issue(t, keys), watch(t, keys, DropBadURI)
	verdict := judge(t, border, "INVITE", peerWith(partner), carrying(ticket))
	assert.Equal(t, sipmsg.Pass, verdict.Action)
	got, ok := FromContext(verdict.Context)
	assert.True(t, ok)
	assert.Equal(t, ticket, got)

	require.Len(t, border.events, 1)
	assert.Equal(t, ticket, border.events[0].Ticket)
	assert.Equal(t, goodCall(), border.events[0].Call)
	assert.Equal(t, siptest.DefaultSource, border.events[0].Source.String())
	assert.Contains(t, border.log.String(), ticket.ID.String())
	assert.NotContains(t, border.log.String(), ticket.Value)
}

func TestRefusalsLookAlikeAndOnlyTheOperatorLearnsWhy(t *testing.T) {
	keys, clock := testKeys(t)
	good, revoked, peer := carrying(issue(t, keys)), issue(t, keys), peerWith(partner)
	keys.RevokeTicket(revoked.ID)
	from := func(days int) siptest.Option {
		return carrying(issue(t, keys, func(g *Grant) { g.NotBefore = clock.Now().AddDate(0, 0, days) }))
	}
	text := func(value string) siptest.Option { return siptest.Header(HeaderName, value) }
	type options = []siptest.Option
	for _, tt := range []struct {
		name    string
		options options
		err     error
		reason  string
	}{
		{"no ticket", options{peer}, ErrNoTicket, "no ticket"},
		{"two tickets", options{peer, good, good}, ErrMalformed, "ticket malformed"},
		{"nonsense", options{peer, text("!")}, ErrMalformed, "ticket malformed"},
		{"huge", options{peer, text(strings.Repeat("A", 5000))}, ErrTooLarge, "ticket too large"},
		{"unknown epoch", options{peer, text(vectorTicket(t, "unknown-epoch"))}, ErrEpoch, "ticket of unknown epoch"},
		{"altered", options{peer, text(vectorTicket(t, "number-altered"))}, ErrSignature, "ticket with wrong MAC"},
		{"early", options{peer, from(1)}, ErrNotYetValid, "ticket not yet valid"},
		{"late", options{peer, from(-31)}, ErrExpired, "ticket expired"},
		{"UDP", options{good, siptest.From("sip:a@" + partner)}, ErrPeer, "ticket not the peer's"},
		{"no client certificate", options{good, siptest.Over(sipmsg.TLS)}, ErrPeer, "ticket not the peer's"},
		{"another domain", options{good, peerWith("example.org")}, ErrPeer, "ticket not the peer's"},
		{"wildcard", options{good, peerWith("*.example.com")}, ErrPeer, "ticket not the peer's"},
		{"a name", options{peer, good, siptest.Target("sip:alice@" + home)}, ErrRequestURI, "Request-URI not a number"},
		{"another number", options{peer, good, siptest.Target("sip:+12025550199@" + home)}, ErrNumber, "ticket for another number"},
		{"revoked", options{peer, carrying(revoked)}, ErrRevoked, "ticket revoked"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			forbid, drop := sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, tt.reason), sipmsg.Dropped(tt.reason)
			wants := map[Refusal]sipmsg.Verdict{DropBadURI: forbid, AlwaysForbid: forbid, AlwaysDrop: drop}
			if tt.err == ErrRequestURI {
				wants[DropBadURI] = drop
			}
			for refusal, want := range wants {
				border := watch(t, keys, refusal)
				assert.Equal(t, want, judge(t, border, "INVITE", tt.options...))
				require.Len(t, border.events, 1)
				assert.ErrorIs(t, border.events[0].Err, tt.err)
				assert.Zero(t, border.events[0].Ticket)
				assert.Contains(t, border.log.String(), tt.reason)
			}
		})
	}
}

func TestBorderJudgesEveryRequestOutsideADialog(t *testing.T) {
	keys, _ := testKeys(t)
	border := watch(t, keys, DropBadURI)
	for _, method := range []string{"INVITE", "MESSAGE", "SUBSCRIBE", "OPTIONS", "REFER", "REGISTER", "NEW"} {
		assert.Equal(t, 403, judge(t, border, method).Reply.Code, method)
	}
	for _, verdict := range []sipmsg.Verdict{judge(t, border, "BYE", inDialog()), judge(t, border, "ACK"), judge(t, border, "CANCEL")} {
		assert.Equal(t, sipmsg.Pass, verdict.Action)
		_, ok := FromContext(verdict.Context)
		assert.False(t, ok)
	}
}

func TestNumbersOnly(t *testing.T) {
	for uri, want := range map[string]int{
		target:                              0,
		"sips:+1-202-555-0100@example.net":  0,
		"tel:+12025550100":                  0,
		"sip:alice@example.net":             403,
		"sip:12025550100@example.net":       403,
		"sip:+1234567890123456@example.net": 403,
		"urn:service:sos":                   403,
	} {
		verdict := judge(t, NumbersOnly(), "INVITE", siptest.Target(uri))
		assert.Equal(t, want, verdict.Reply.Code, uri)
		assert.Equal(t, want == 0, verdict.Action == sipmsg.Pass, uri)
	}
	assert.Equal(t, sipmsg.Pass, judge(t, NumbersOnly(), "BYE", inDialog(), siptest.Target("sip:192.0.2.9")).Action)
}
