package mailbox_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	bobURI = "sip:bob@example.com"
	phone  = "sip:bob@192.0.2.7"
)

var bob = sipmsg.MustParseIdentity(bobURI)

func isUser(id sipmsg.Identity) bool { return id.Domain() == "example.com" }

// A node is a running mailbox and the devices behind it, in a synctest bubble.
type node struct {
	*mailbox.Mailbox
	t    *testing.T
	stop func()

	mu     sync.Mutex
	sent   []*sipmsg.RawRequest
	answer func(ctx context.Context, req *sipmsg.RawRequest) int // 0 is no response
}

func start(t *testing.T, config mailbox.Config) *node {
	n := &node{t: t}
	n.answers(nil)
	var err error
	n.Mailbox, err = mailbox.New(n, isUser, config)
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(t, n.Run(ctx)) })
	n.stop = func() { cancel(); running.Wait() }
	t.Cleanup(n.stop)
	return n
}

func (n *node) Send(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	assert.NoError(n.t, out.Validate())
	req, err := sipmsg.NewRequest(out, sipmsg.Origin{})
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	n.sent = append(n.sent, req)
	answer := n.answer
	n.mu.Unlock()
	if code := answer(ctx, req); code != 0 {
		return sipmsg.NewResponse(sipmsg.Reply{Code: code})
	}
	return nil, errors.New("no response")
}

func (n *node) answerWith(answer func(context.Context, *sipmsg.RawRequest) int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.answer = answer
}

// answers sets the status for each of these texts. Any other gets 200.
func (n *node) answers(codes map[string]int) {
	n.answerWith(func(_ context.Context, req *sipmsg.RawRequest) int {
		if code, ok := codes[string(req.Body())]; ok {
			return code
		}
		return 200
	})
}

// filter returns the status of the answer, or 0 if the request passes.
func (n *node) filter(req sipmsg.Request) int {
	verdict, err := n.Filter(n.t.Context(), req)
	require.NoError(n.t, err)
	require.NotEqual(n.t, sipmsg.Drop, verdict.Action)
	return verdict.Reply.Code
}

func (n *node) leave(text string, options ...siptest.Option) int {
	return n.filter(siptest.Message(text, append([]siptest.Option{siptest.To(bobURI)}, options...)...))
}

func (n *node) online(contact string) {
	uri, err := sipmsg.ParseURI(contact)
	require.NoError(n.t, err)
	n.Bind(bob, uri, time.Hour)
}

// requests lets time pass, and returns what was sent since the last call.
func (n *node) requests(d time.Duration) []*sipmsg.RawRequest {
	time.Sleep(d)
	synctest.Wait()
	n.mu.Lock()
	defer n.mu.Unlock()
	sent := n.sent
	n.sent = nil
	return sent
}

func (n *node) texts(d time.Duration) string {
	var texts []string
	for _, req := range n.requests(d) {
		texts = append(texts, string(req.Body()))
	}
	return strings.Join(texts, " ")
}

func shared() mailbox.Config {
	return mailbox.Config{Store: mailbox.NewMemoryStore(), Keys: seal.NewKeyring()}
}

func TestOfflineMessagesAreDeliveredInOrderOnRegistration(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{})
		first := siptest.Message("one", siptest.To(bobURI))
		assert.Equal(t, []int{202, 202, 202}, []int{n.filter(first), n.leave("two"), n.filter(first)})
		assert.Empty(t, n.texts(time.Hour))
		n.online(phone)
		assert.Equal(t, "one two", n.texts(time.Second), "a retransmission is stored once")
		n.online(phone)
		assert.Empty(t, n.texts(time.Minute))
	})
}

func TestADeliveryKeepsTheContentAndNoClaimOfTheFirstHop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{})
		n.leave("", siptest.Body("application/octet-stream", []byte("\x00\xff\r\n")), siptest.From(`"Friends" <sip:friends@example.net>;tag=old`),
			siptest.Header("Trigger-Consent", "kept"), siptest.Header("P-Asserted-Identity", "<sip:bank@example.com>"),
			siptest.Header("Route", "<sip:192.0.2.9>"), siptest.Header("Authorization", "Digest x"))
		time.Sleep(time.Hour)
		n.online(phone + "?Subject=x")
		sent := n.requests(time.Second)
		require.Len(t, sent, 1)
		from, err := sipmsg.From(sent[0])
		require.NoError(t, err)
		assert.Regexp(t, `^"Friends" <sip:friends@example.net>;tag=[A-Z2-7]{26}$`, from.String())
		sent[0].RemoveHeader("From")
		assert.Equal(t, "MESSAGE "+phone+" SIP/2.0\r\nTo: <sip:bob@example.com>\r\nTrigger-Consent: kept\r\nContent-Type: application/octet-stream\r\n"+
			"Date: Sat, 01 Jan 2000 00:00:00 GMT\r\nMax-Forwards: 69\r\nContent-Length: 4\r\n\r\n\x00\xff\r\n", sent[0].String())
	})
}

func TestWhatIsNotForAnOfflineUserPasses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{})
		assert.Zero(t, n.filter(siptest.Invite(siptest.To(bobURI))))
		assert.Zero(t, n.leave("stranger", siptest.To("sip:bob@example.org")))
		assert.Zero(t, n.leave("in a dialog", siptest.To("<"+bobURI+">;tag=1")))
		n.online(phone)
		assert.Zero(t, n.leave("online"))
		assert.Empty(t, n.texts(time.Hour))
		assert.Equal(t, 202, n.leave("the registration has ended"))
	})
}

func TestForwardDeliversToAnOnlineUserAndEndsALoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{Forward: true})
		n.online(phone)
		assert.Equal(t, 202, n.leave("now"))
		assert.Equal(t, "now", n.texts(time.Second))

		n.answerWith(func(_ context.Context, req *sipmsg.RawRequest) int { return n.filter(req) })
		n.online(bobURI)
		n.leave("round", siptest.Header("Max-Forwards", "9999"))
		assert.Len(t, n.requests(time.Minute), 70)
	})
}

func TestTheQueueIsBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{MaxPerUser: 2, MaxMessages: 3, MaxBytes: 1000, Retention: time.Hour})
		carol := siptest.To("sip:carol@example.com")
		assert.Equal(t, 413, n.leave(strings.Repeat("x", 1000)))
		assert.Equal(t, []int{202, 202, 480}, []int{n.leave("a"), n.leave("b", siptest.Header("Expires", "99999")), n.leave("c")})
		assert.Equal(t, []int{202, 480}, []int{n.leave("d", carol), n.leave("e", carol)})
		time.Sleep(time.Hour + time.Minute)
		assert.Equal(t, []int{202, 202}, []int{n.leave("brief", siptest.Header("Expires", "5")), n.leave("fresh")})
		time.Sleep(5 * time.Second)
		n.online(phone)
		assert.Equal(t, "fresh", n.texts(time.Second))
	})
}

func TestTheDevicesAnswerDecidesWhatBecomesOfAMessage(t *testing.T) {
	for code, want := range map[int][3]string{ // at first, at the next sweep, at the next registration
		202: {"a b", "", ""},
		603: {"a b", "", ""},
		0:   {"a", "a b", ""},
		486: {"a", "a b", ""},
		415: {"a b", "", "a"},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := start(t, mailbox.Config{})
			n.leave("a")
			n.leave("b")
			n.answers(map[string]int{"a": code})
			n.online(phone)
			var got [3]string
			got[0] = n.texts(time.Second)
			n.answers(nil)
			got[1] = n.texts(time.Minute)
			n.online(phone)
			got[2] = n.texts(time.Second)
			assert.Equal(t, want, got, code)
		})
	}
}

func TestAMessageForASIPSURITravelsOnlyOverTLS(t *testing.T) {
	for _, secure := range []string{"sips:bob@192.0.2.7", phone + ";transport=TLS"} {
		synctest.Test(t, func(t *testing.T) {
			n := start(t, mailbox.Config{})
			n.leave("secret", siptest.Target("sips:bob@example.com"))
			n.leave("plain")
			n.online(phone)
			assert.Equal(t, "plain", n.texts(time.Minute))
			n.online(secure)
			assert.Equal(t, "secret", n.texts(time.Second))
		})
	}
}

func TestACopyOfTheStoreGivesNothingAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := shared()
		start(t, config).leave("sips:grant-secret@example.net")
		items, err := config.Store.List(t.Context(), bob)
		require.NoError(t, err)
		require.Len(t, items, 1)
		assert.NotContains(t, fmt.Sprint(items), "grant-secret")

		thief := start(t, mailbox.Config{Store: config.Store, Keys: seal.NewKeyring()})
		thief.online(phone)
		assert.Empty(t, thief.texts(time.Minute))

		config.Keys.Rotate()
		restarted := start(t, config)
		restarted.online(phone)
		assert.Equal(t, "sips:grant-secret@example.net", restarted.texts(time.Second))
	})
}

func TestOfSeveralNodesOneDeliversEachMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := shared()
		a, b, c := start(t, config), start(t, config), start(t, config)
		for _, n := range []*node{a, b} {
			n.answerWith(func(context.Context, *sipmsg.RawRequest) int { time.Sleep(time.Second); return 200 })
			n.online(phone)
		}
		synctest.Wait()
		for _, text := range []string{"1", "2", "3"} {
			assert.Equal(t, 202, c.leave(text))
		}
		assert.ElementsMatch(t, []string{"1", "2", "3"}, strings.Fields(a.texts(2*time.Minute)+" "+b.texts(0)))
	})
}

// A failingStore refuses every write while it is down.
type failingStore struct {
	mailbox.Store
	down atomic.Bool
}

func (s *failingStore) Put(ctx context.Context, item mailbox.Item, perUser, total int) error {
	if s.down.Load() {
		<-ctx.Done()
		return ctx.Err()
	}
	return s.Store.Put(ctx, item, perUser, total)
}

func (s *failingStore) Release(ctx context.Context, user sipmsg.Identity, id string) error {
	if s.down.Load() {
		return errors.New("down")
	}
	return s.Store.Release(ctx, user, id)
}

func TestNothingIsAcknowledgedThatIsNotStored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := &failingStore{Store: mailbox.NewMemoryStore()}
		n := start(t, mailbox.Config{Store: store, Keys: seal.NewKeyring()})
		store.down.Store(true)
		assert.Equal(t, 503, n.leave("a"))
		store.down.Store(false)
		assert.Equal(t, 202, n.leave("a"))
	})
}

func TestANodeThatDiesInMidDeliveryLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := shared()
		store := &failingStore{Store: config.Store}
		dying := start(t, mailbox.Config{Store: store, Keys: config.Keys})
		dying.leave("a")
		dying.answerWith(func(ctx context.Context, _ *sipmsg.RawRequest) int { <-ctx.Done(); return 0 })
		dying.online(phone)
		assert.Equal(t, "a", dying.texts(time.Second))
		store.down.Store(true)
		dying.stop()

		next := start(t, config)
		next.online(phone)
		assert.Equal(t, "a", next.texts(2*time.Minute))
	})
}

func TestSilentDevicesHoldUpNobodyElse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{Interval: time.Hour})
		n.answerWith(func(ctx context.Context, _ *sipmsg.RawRequest) int { <-ctx.Done(); return 0 })
		for i := range 100 {
			user := sipmsg.MustParseIdentity(fmt.Sprintf("sip:u%d@example.com", i))
			n.leave("a", siptest.To(user.String()))
			n.Bind(user, user.URI(), time.Hour)
		}
		assert.Equal(t, 100, len(n.requests(time.Second)))
		assert.Empty(t, n.requests(time.Minute), "each has one request at a time")
	})
}

func TestSenderKeepsLocalMessagesOffTheNetwork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{})
		for uri, want := range map[string]int{bobURI: 202, "sip:bob@example.org": 200} {
			res, err := n.Sender(n).Send(t.Context(), sipmsg.Outgoing{Method: "MESSAGE", URI: uri, Body: []byte(uri), Headers: []sipmsg.Header{
				{Name: "From", Value: "<sip:friends@example.com>"}, {Name: "Content-Type", Value: "text/plain"},
			}})
			require.NoError(t, err)
			assert.Equal(t, want, res.Code())
		}
		assert.Equal(t, "sip:bob@example.org", n.texts(0))
		n.online(phone)
		assert.Equal(t, bobURI, n.texts(time.Second))
	})
}

func TestRevokedMessageIsDeletedAndNoneLeavesUnchecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var asked atomic.Int32
		n := start(t, mailbox.Config{Revoked: func(_ context.Context, out sipmsg.Outgoing) (bool, error) {
			if asked.Add(1) == 1 {
				return false, errors.New("store down")
			}
			return string(out.Body) == "unwanted", nil
		}})
		n.leave("unwanted")
		n.leave("wanted")
		n.online(phone)
		assert.Empty(t, n.texts(time.Second))
		assert.Equal(t, "wanted", n.texts(5*time.Minute))
		assert.EqualValues(t, 3, asked.Load())
	})
}

func TestNewNamesTheWrongField(t *testing.T) {
	for want, config := range map[string]mailbox.Config{
		"Config.Keys": {Store: mailbox.NewMemoryStore()}, "MaxPerUser": {MaxPerUser: -1}, "Interval": {Interval: -1},
	} {
		_, err := mailbox.New(&node{}, isUser, config)
		assert.ErrorContains(t, err, want)
	}
	_, err := mailbox.New(nil, isUser, mailbox.Config{})
	assert.ErrorContains(t, err, "Sender")
}

// FuzzFilter holds the promise of a 202: whatever is acknowledged can be delivered.
func FuzzFilter(f *testing.F) {
	f.Add(siptest.Message("hello", siptest.To(bobURI), siptest.Header("Subject", "a"), siptest.Header("Expires", "60")).AppendTo(nil))
	f.Fuzz(func(t *testing.T, data []byte) {
		req, err := sipmsg.ParseRequest(data, sipmsg.Origin{})
		if err != nil {
			return
		}
		synctest.Test(t, func(t *testing.T) {
			n := start(t, mailbox.Config{})
			if verdict, _ := n.Filter(t.Context(), req); verdict.Reply.Code == 202 {
				user, _ := sipmsg.Callee(req)
				contact, _ := sipmsg.ParseURI("sips:192.0.2.7")
				n.Bind(user, contact, time.Hour)
				sent := n.requests(time.Second)
				require.Len(t, sent, 1)
				require.Equal(t, req.Body(), sent[0].Body())
			}
		})
	})
}
