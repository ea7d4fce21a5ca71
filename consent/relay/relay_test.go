package relay_test

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	alice   = "sip:alice@example.com"
	bob     = "sip:bob@example.org"
	carol   = "sip:carol@example.org"
	friends = "sip:friends@example.com"
	trunk   = "192.0.2.200"
	day     = 24 * time.Hour
)

func id(text string) sipmsg.Identity {
	if text == "" {
		return sipmsg.Identity{}
	}
	return sipmsg.MustParseIdentity(text)
}

func uri(text string) sipmsg.URI { return must(sipmsg.ParseURI(text)) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// trusting is the configuration of a relay behind a trunk that asserts identities.
func trusting() relay.Config {
	return relay.Config{Trust: sipmsg.Trust{Networks: must(sipmsg.ParseNetworks(trunk))}, BaseURL: "https://example.com/consent"}
}

// as makes a request come through the trunk, which vouches for its sender.
func as(who string, more ...siptest.Option) []siptest.Option {
	return append([]siptest.Option{siptest.From(who), siptest.Source(trunk), siptest.Header("P-Asserted-Identity", "<"+who+">")}, more...)
}

// A network takes what a relay sends.
type network struct {
	mu      sync.Mutex
	sent    []*sipmsg.RawRequest
	respond func(context.Context, *sipmsg.RawRequest) (int, error) // nil answers 200
}

func (n *network) Send(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	if err := out.Validate(); err != nil {
		panic(err)
	}
	req := must(sipmsg.NewRequest(out, sipmsg.Origin{}))
	n.mu.Lock()
	n.sent = append(n.sent, req)
	respond := n.respond
	n.mu.Unlock()
	code := 200
	if respond != nil {
		var err error
		if code, err = respond(ctx, req); err != nil {
			return nil, err
		}
	}
	return sipmsg.NewResponse(sipmsg.Reply{Code: code, Reason: "Test"})
}

func (n *network) answerWith(code int, err error) {
	n.respond = func(context.Context, *sipmsg.RawRequest) (int, error) { return code, err }
}

func (n *network) take() (sent []*sipmsg.RawRequest) {
	n.mu.Lock()
	defer n.mu.Unlock()
	sent, n.sent = n.sent, nil
	return sent
}

// A faultyStore counts the reads of permissions, and fails on demand.
type faultyStore struct {
	relay.Store
	down, readOnly atomic.Bool
	reads          atomic.Int32
}

var errDown = errors.New("store down")

func (s *faultyStore) Get(ctx context.Context, ids ...relay.ID) ([]relay.Permission, error) {
	if s.reads.Add(1); s.down.Load() {
		return nil, errDown
	}
	return s.Store.Get(ctx, ids...)
}

func (s *faultyStore) List(ctx context.Context, target sipmsg.Identity) ([]relay.Permission, error) {
	if s.reads.Add(1); s.down.Load() {
		return nil, errDown
	}
	return s.Store.List(ctx, target)
}

func (s *faultyStore) Put(ctx context.Context, p relay.Permission, previous int64) error {
	if s.down.Load() || s.readOnly.Load() {
		return errDown
	}
	return s.Store.Put(ctx, p, previous)
}

// A world is a relay with everything around it under the test's control.
type world struct {
	*relay.Relay
	t     *testing.T
	clock *siptest.Clock
	store *faultyStore
	keys  *seal.Keyring
	net   *network
}

func newWorld(t *testing.T, config relay.Config) *world {
	w := &world{t: t, clock: new(siptest.Clock), store: &faultyStore{Store: relay.NewMemoryStore()}, keys: seal.NewKeyring()}
	return w.node(config)
}

// node returns another relay on the same store, keys and clock.
func (w *world) node(config relay.Config) *world {
	other := *w
	if other.net = new(network); config.Now == nil {
		config.Now = w.clock.Now
	}
	other.Relay = must(relay.New("example.com", w.store, w.keys, other.net, config))
	return &other
}

func addition(recipient string) relay.Addition {
	return relay.Addition{Owner: id(alice), Target: id(friends), Recipient: uri(recipient)}
}

func key(recipient string) relay.Key { return relay.Key{Target: id(friends), Recipient: id(recipient)} }

func (w *world) add(a relay.Addition) consent.State {
	w.t.Helper()
	state, err := w.Add(w.t.Context(), a)
	require.NoError(w.t, err)
	return state
}

func (w *world) remove(recipient string) {
	w.t.Helper()
	require.NoError(w.t, w.Remove(w.t.Context(), key(recipient)))
}

func (w *world) state(recipient string) consent.State {
	return must(w.State(w.t.Context(), key(recipient)))
}

// flush returns what the relay sends now.
func (w *world) flush() []*sipmsg.RawRequest {
	w.t.Helper()
	require.NoError(w.t, w.Flush(w.t.Context()))
	return w.net.take()
}

func (w *world) flushOne() *sipmsg.RawRequest {
	w.t.Helper()
	sent := w.flush()
	require.Len(w.t, sent, 1)
	return sent[0]
}

func ruleIn(t *testing.T, message sipmsg.Message) consent.Rule {
	t.Helper()
	doc, found, err := consent.FindDocument(message)
	require.NoError(t, err)
	require.True(t, found)
	require.Len(t, doc.Rules, 1)
	return doc.Rules[0]
}

// ask adds a recipient, and returns the rule that they are sent.
func (w *world) ask(a relay.Addition) consent.Rule {
	w.t.Helper()
	w.add(a)
	return ruleIn(w.t, w.flushOne())
}

// agree adds a recipient who grants through the trunk.
func (w *world) agree(a relay.Addition) consent.Rule {
	w.t.Helper()
	rule := w.ask(a)
	require.Equal(w.t, 200, w.publish(rule.Grant[0], as(a.Recipient.String())...).Code)
	return rule
}

func (w *world) filter(req sipmsg.Request) sipmsg.Verdict {
	w.t.Helper()
	v, err := w.Filter(w.t.Context(), req)
	require.NoError(w.t, err)
	if v.Action == sipmsg.Answer {
		require.NoError(w.t, v.Reply.Validate())
	}
	return v
}

func (w *world) publish(to sipmsg.URI, options ...siptest.Option) sipmsg.Reply {
	w.t.Helper()
	return w.filter(siptest.Request("PUBLISH", append(options, siptest.To(to.String()))...)).Reply
}

func (w *world) recipients(sender, target string) []string {
	return urisOf(must(w.Recipients(w.t.Context(), id(sender), id(target))))
}

func urisOf(recipients []relay.Recipient) (uris []string) {
	for _, to := range recipients {
		uris = append(uris, to.URI.String())
	}
	return uris
}

func value(m sipmsg.Message, name string) string { return must(sipmsg.Single(m, name)) }

func TestNewNamesWhatIsWrong(t *testing.T) {
	store, keys, sender := relay.NewMemoryStore(), seal.NewKeyring(), new(network)
	for _, tt := range []struct {
		want, domain string
		config       relay.Config
	}{
		{"domain", "exa mple.com", relay.Config{}},
		{"domain", "example.com;lr", relay.Config{}},
		{"domain", "a@example.com", relay.Config{}},
		{"BaseURL", "", relay.Config{BaseURL: "http://example.com"}},
		{"BaseURL", "", relay.Config{BaseURL: "https://example.com/?a"}},
		{"Contact", "", relay.Config{Contact: "tel:+12025550100"}},
		{"MaxPending", "", relay.Config{MaxPending: -1}},
		{"RenewAfter", "", relay.Config{RenewAfter: -1}},
		{"Parser", "", relay.Config{Parser: consent.Parser{MaxBytes: -1}}},
	} {
		_, err := relay.New(cmp.Or(tt.domain, "example.com"), store, keys, sender, tt.config)
		assert.ErrorContains(t, err, tt.want)
	}
	_, err := relay.New("example.com", nil, keys, sender, relay.Config{})
	assert.ErrorContains(t, err, "store")
	_, err = relay.New("example.com", store, nil, sender, relay.Config{})
	assert.ErrorContains(t, err, "keys")
	_, err = relay.New("example.com", store, keys, nil, relay.Config{})
	assert.ErrorContains(t, err, "sender")
}

func TestObserverSeesEachChange(t *testing.T) {
	var seen []string
	config := trusting()
	config.Observe = func(_ context.Context, e relay.Event) {
		assert.Equal(t, key(bob), e.Key)
		seen = append(seen, e.Reason+" "+string(e.State))
	}
	w := newWorld(t, config)
	w.agree(addition(bob))
	w.add(addition(bob))
	w.remove(bob)
	assert.Equal(t, []string{"added pending", "asked waiting", "answered granted", "removed "}, seen)
}

func TestNothingIsRelayedOrAcknowledgedWhileTheStoreIsDown(t *testing.T) {
	w := newWorld(t, trusting())
	rule := w.agree(addition(bob))
	w.store.down.Store(true)
	for name, req := range map[string]sipmsg.Request{
		"message":      siptest.Message("Hello", siptest.To(friends)),
		"list":         listRequest("INVITE", []string{bob}),
		"denial":       siptest.Request("PUBLISH", as(bob, siptest.To(rule.Deny[0].String()))...),
		"subscription": subscribe(as(alice)...),
		"registration": register("<"+desk+">", as(alice)...),
	} {
		v := w.filter(req)
		assert.Equal(t, 503, v.Reply.Code, name)
		assert.NotEmpty(t, v.Reply.Value("Retry-After"), name)
	}
	_, err := w.Add(t.Context(), addition(carol))
	assert.ErrorIs(t, err, relay.ErrUnavailable)
	_, err = w.Recipients(t.Context(), id(""), id(friends))
	assert.ErrorIs(t, err, errDown)

	w.store.down.Store(false)
	w.store.readOnly.Store(true)
	assert.Equal(t, 503, w.publish(rule.Deny[0], as(bob)...).Code)
	assert.Equal(t, []string{bob}, w.recipients("", friends))
}
