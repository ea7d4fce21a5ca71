package relay_test

import (
	"testing"

	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func listRequest(method string, uris []string, options ...siptest.Option) *sipmsg.RawRequest {
	list := consent.RecipientList{Parts: []sipmsg.Part{{Headers: []sipmsg.Header{{Name: "Content-Type", Value: "text/plain"}}, Body: []byte("Hello")}}}
	for _, text := range uris {
		list.Entries = append(list.Entries, consent.Entry{URI: uri(text)})
	}
	out := must(list.Request(method, uri(alice), uri(friends)))
	options = append(options, siptest.To(friends))
	for _, h := range out.Headers {
		switch h.Name {
		case "Content-Type":
			options = append(options, siptest.Body(h.Value, out.Body))
		case "Require":
			options = append(options, siptest.Header(h.Name, h.Value))
		}
	}
	return siptest.Request(method, options...)
}

func (w *world) translate(req sipmsg.Request) relay.Delivery {
	w.t.Helper()
	v := w.filter(req)
	require.Equal(w.t, sipmsg.Pass, v.Action, v.Reason)
	translation, found := relay.FromContext(v.Context)
	require.True(w.t, found)
	return translation
}

func (w *world) forward(req sipmsg.Request) int {
	w.t.Helper()
	v := w.filter(req)
	if v.Action == sipmsg.Answer {
		return v.Reply.Code
	}
	return w.Forward(v.Context, req).Code
}

func missingIn(reply sipmsg.Reply) []sipmsg.URI {
	return must(consent.FindMissing(must(sipmsg.NewResponse(reply))))
}

func TestOtherRequestsPassUntouched(t *testing.T) {
	w := newWorld(t, trusting())
	w.agree(addition(bob))
	for _, req := range []*sipmsg.RawRequest{
		siptest.Invite(),
		siptest.Request("PUBLISH", siptest.To(alice)),
		siptest.Request("BYE", siptest.To("<"+friends+">;tag=1")),
		siptest.Request("CANCEL", siptest.To(friends)),
	} {
		before := req.String()
		v := w.filter(req)
		assert.Equal(t, sipmsg.Pass, v.Action)
		assert.Equal(t, before, req.String())
		if v.Context != nil {
			_, found := relay.FromContext(v.Context)
			assert.False(t, found)
		}
	}
}

func TestListInsideARequestIsAllOrNothing(t *testing.T) {
	w := newWorld(t, trusting())
	w.agree(addition(bob))
	rule := w.ask(addition(carol))
	for _, method := range []string{"INVITE", "MESSAGE"} {
		v := w.filter(listRequest(method, []string{bob, carol, dave}))
		assert.Equal(t, 470, v.Reply.Code)
		assert.Equal(t, []sipmsg.URI{uri(carol), uri(dave)}, missingIn(v.Reply))
	}
	assert.Empty(t, w.flush(), "a 470 asks nobody")

	w.publish(rule.Grant[0], as(carol)...)
	req := listRequest("INVITE", []string{carol}, siptest.Header("Require", "100rel"))
	translation := w.translate(req)
	assert.Equal(t, []string{carol}, urisOf(translation.Recipients))
	assert.Equal(t, "Hello", string(translation.Body))
	require.NoError(t, translation.Describe(req))
	assert.Equal(t, "text/plain", value(req, "Content-Type"))
	assert.Equal(t, []string{"100rel"}, req.Values("Require"))

	agreed, missing, err := w.Check(t.Context(), id(""), id(friends), uri(bob), uri("sips:bob@example.org"), uri(carol))
	require.NoError(t, err)
	assert.Equal(t, []string{bob, carol}, urisOf(agreed))
	assert.Empty(t, missing)
	agreed, missing, _ = w.Check(t.Context(), id(""), id(friends), uri(bob), uri(dave))
	assert.Empty(t, agreed)
	assert.Equal(t, []sipmsg.URI{uri(dave)}, missing)
}

func TestHundredRecipientsCostOneQuery(t *testing.T) {
	w := newWorld(t, trusting())
	var all []string
	for i := range 100 {
		w.agree(addition(user(i)))
		all = append(all, user(i))
	}
	for _, req := range []sipmsg.Request{siptest.Invite(as(alice, siptest.To(friends))...), listRequest("INVITE", all, as(alice)...)} {
		w.store.reads.Store(0)
		assert.Equal(t, all, urisOf(w.translate(req).Recipients))
		assert.EqualValues(t, 1, w.store.reads.Load())
	}
}

func TestLongListsAreBounded(t *testing.T) {
	var all []string
	for i := range 101 {
		all = append(all, user(i))
	}
	w := newWorld(t, relay.Config{MaxRecipients: 100})
	_, err := w.Filter(t.Context(), listRequest("INVITE", all))
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	assert.ErrorContains(t, err, "MaxRecipients")

	assert.Len(t, missingIn(w.filter(listRequest("INVITE", all[:100], siptest.Over(sipmsg.TCP))).Reply), 100)
	req := listRequest("INVITE", all[:100])
	reply := w.filter(req).Reply
	assert.Greater(t, len(missingIn(reply)), 20)
	assert.LessOrEqual(t, len(must(reply.AppendTo(nil, req))), sipmsg.MaxUDPBytes)
}

func TestPermissionForOneSenderNeedsThatSenderAuthenticated(t *testing.T) {
	config := trusting()
	config.Accounts = withUsers().Accounts
	w := newWorld(t, config)
	w.agree(addition(carol))
	rule := w.agree(relay.Addition{Owner: id(alice), Target: id(friends), Sender: id(alice), Recipient: uri(bob)})
	assert.Equal(t, alice, rule.Sender.String())
	invite := func(options ...siptest.Option) sipmsg.Request {
		return siptest.Invite(append(options, siptest.To(friends))...)
	}

	assert.Equal(t, []string{bob, carol}, urisOf(w.translate(invite(as(alice)...)).Recipients))
	assert.Equal(t, []string{carol}, urisOf(w.translate(invite(as(dave)...)).Recipients))
	assert.Equal(t, 401, w.filter(listRequest("INVITE", []string{bob}, siptest.From(alice))).Reply.Code)
	refusal := w.filter(invite(siptest.From(alice))).Reply
	require.Equal(t, 401, refusal.Code)
	proof := credentials(refusal, 0, digest.Options{Method: "INVITE", URI: friends, Username: "alice", Password: "wonder"})
	assert.Equal(t, []string{bob, carol}, urisOf(w.translate(invite(siptest.From(alice), proof)).Recipients))

	noAccounts := w.node(trusting())
	assert.Equal(t, []string{carol}, urisOf(noAccounts.translate(invite(siptest.From(alice))).Recipients))
	assert.Equal(t, 470, noAccounts.filter(listRequest("INVITE", []string{bob}, siptest.From(alice))).Reply.Code)
}

func TestPermissionForAnyTarget(t *testing.T) {
	w := newWorld(t, trusting())
	rule := w.agree(relay.Addition{Owner: id(alice), Sender: id(alice), Recipient: uri(bob)})
	assert.True(t, rule.Target.IsAny())

	to := w.translate(listRequest("INVITE", []string{bob}, as(alice)...)).Recipients[0]
	assert.Equal(t, friends, to.Trigger.Target.String())
	assert.Equal(t, 470, w.filter(listRequest("INVITE", []string{bob}, as(dave)...)).Reply.Code)
	assert.Empty(t, w.recipients(alice, friends), "it puts nobody on a list")

	onList := w.ask(addition(bob))
	assert.Equal(t, []string{bob}, w.recipients(alice, friends))
	assert.Empty(t, w.recipients(dave, friends))

	w.publish(onList.Grant[0], as(bob)...)
	w.publish(rule.Deny[0], as(bob)...)
	assert.Empty(t, w.recipients(alice, friends), "a denial outweighs a grant")
	assert.Empty(t, w.translate(siptest.Invite(siptest.From(alice), siptest.To(friends))).Recipients)
	assert.Equal(t, []string{bob}, w.recipients(dave, friends))
}

func TestForwardSendsEachRecipientACopyWithATrigger(t *testing.T) {
	w := newWorld(t, trusting())
	message := siptest.Message("Lunch?", as(alice, siptest.To(friends), siptest.Header("Max-Forwards", "9"))...)
	assert.Equal(t, 404, w.forward(message))
	w.ask(addition(carol))
	assert.Equal(t, 480, w.forward(message))
	w.agree(addition(bob))
	assert.Equal(t, 202, w.forward(message))

	sent := w.flushOne()
	assert.Equal(t, bob, sent.RequestURI())
	assert.Equal(t, "Lunch?", string(sent.Body()))
	assert.Equal(t, value(message, "Content-Type"), value(sent, "Content-Type"))
	assert.Equal(t, alice, must(sipmsg.From(sent)).URI.String())
	assert.NotEqual(t, value(message, "From"), value(sent, "From"))
	assert.Equal(t, "8", value(sent, "Max-Forwards"))
	assert.Empty(t, sent.Values("P-Asserted-Identity"))
	assert.Equal(t, friends, must(consent.FindTriggers(sent))[0].Target.String())

	assert.Equal(t, 202, w.forward(listRequest("MESSAGE", []string{bob})))
	assert.Equal(t, "Hello", string(w.flushOne().Body()))
}

func TestForwardDoesNotMultiply(t *testing.T) {
	config := trusting()
	config.MaxForwarding = 1
	w := newWorld(t, config)
	w.add(addition(bob))
	request := w.flushOne()
	w.publish(ruleIn(t, request).Grant[0], as(bob)...)
	message := func(options ...siptest.Option) int {
		return w.forward(siptest.Request("MESSAGE", append(options, siptest.To(friends))...))
	}
	assert.Equal(t, 483, message(siptest.Header("Max-Forwards", "0")))
	assert.Equal(t, 403, message(siptest.Body(value(request, "Content-Type"), request.Body())))
	assert.Equal(t, 405, w.forward(siptest.Invite(siptest.To(friends))))
	assert.Equal(t, 202, message())
	assert.Equal(t, 503, message())
	again := siptest.Header("Trigger-Consent", value(w.flushOne(), "Trigger-Consent"))
	assert.Equal(t, 482, message(again))
	assert.Equal(t, 202, message(siptest.Header("Trigger-Consent", `sip:1@example.net;target-uri="sip:l@example.net"`)))

	// From a list to a registered contact is the one second step.
	w.flush()
	w.filter(register("<"+desk+">", as(alice)...))
	w.publish(ruleIn(t, w.flushOne()).Grant[0], as(desk)...)
	assert.Equal(t, 202, w.forward(siptest.Message("Hello", siptest.To(alice), again)))
	third := siptest.Header("Trigger-Consent", w.flushOne().Values("Trigger-Consent")[0])
	assert.Equal(t, 482, w.forward(siptest.Message("Hello", siptest.To(alice), third)))
}

func FuzzFilter(f *testing.F) {
	for _, req := range []*sipmsg.RawRequest{
		listRequest("INVITE", []string{bob, carol}), subscribe(as(alice)...), register("<"+desk+">;expires=60", as(alice)...),
		register("*", as(alice, siptest.Header("Expires", "0"))...), siptest.Message("Hello", siptest.To(friends)),
		siptest.Request("PUBLISH", siptest.To("sip:grant-x@example.com"), siptest.Header("Authorization", `Digest realm="example.com", nc=1`)),
	} {
		f.Add(req.AppendTo(nil))
	}
	origin := siptest.Invite(siptest.Source(trunk)).Origin()
	f.Fuzz(func(t *testing.T, data []byte) {
		req, err := sipmsg.ParseRequest(data, origin)
		if err != nil {
			return
		}
		config := trusting()
		config.Accounts, config.MaxForwarding = withUsers().Accounts, 10
		w := newWorld(t, config)
		w.ask(addition(bob))
		v, err := w.Filter(t.Context(), req)
		if err != nil {
			require.Contains(t, []int{400, 413}, sipmsg.ErrorReply(err).Code, err)
		} else if v.Action == sipmsg.Answer {
			require.NoError(t, v.Reply.Validate())
		} else if v.Context != nil {
			require.NotEqual(t, 202, w.Forward(v.Context, req).Code, "nobody has agreed")
		}
		w.flush()
	})
}
