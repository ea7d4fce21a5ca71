package relay_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const desk = "sip:a@ws123.example.com"

func register(contact string, options ...siptest.Option) *sipmsg.RawRequest {
	return siptest.Request("REGISTER", append(options, siptest.To(alice), siptest.Target("sip:example.com"), siptest.Header("Contact", contact))...)
}

func TestThirdPartyContactIsAskedAndBoundUntilItExpires(t *testing.T) {
	w := newWorld(t, trusting())
	req := register("<"+desk+">;expires=600", as(alice, siptest.Header("Expires", "5"))...)
	reply := w.filter(req).Reply
	assert.Equal(t, 202, reply.Code)
	assert.Equal(t, "<"+desk+">;expires=600", reply.Value("Contact"))
	message := w.flushOne()
	assert.Equal(t, desk, message.RequestURI())
	assert.Empty(t, w.recipients("", alice))
	assert.Equal(t, 202, w.filter(req).Reply.Code)

	w.publish(ruleIn(t, message).Grant[0], as(desk)...)
	w.clock.Advance(599 * time.Second)
	assert.Equal(t, 200, w.filter(req).Reply.Code)
	w.clock.Advance(599 * time.Second)
	assert.Empty(t, w.flush())
	assert.Equal(t, []string{desk}, w.recipients("", alice))

	w.clock.Advance(time.Second)
	assert.Empty(t, w.recipients("", alice))
	w.flush()
	assert.Empty(t, must(w.store.List(t.Context(), id(alice))))
}

func TestUnregisteringDeletesThePermission(t *testing.T) {
	for contact, want := range map[string]sipmsg.Action{"<" + desk + ">": sipmsg.Answer, "*": sipmsg.Pass, "<" + desk + ">, <sip:a@192.0.2.7>": sipmsg.Pass} {
		w := newWorld(t, trusting())
		w.filter(register("<"+desk+">", as(alice)...))
		now := siptest.Header("Expires", "0")
		assert.Equal(t, 401, w.filter(register(contact, now)).Reply.Code)
		assert.Equal(t, 403, w.filter(register(contact, as(dave, now)...)).Reply.Code)
		assert.Len(t, must(w.store.List(t.Context(), id(alice))), 1)

		assert.Equal(t, want, w.filter(register(contact, as(alice, now)...)).Action, contact)
		assert.Empty(t, must(w.store.List(t.Context(), id(alice))))
	}
}

func TestContactThatDeniedIsNotAskedAgain(t *testing.T) {
	w := newWorld(t, trusting())
	req := register("<"+desk+">", as(alice)...)
	w.filter(req)
	w.publish(ruleIn(t, w.flushOne()).Deny[0], as(desk)...)
	for range 2 {
		assert.Equal(t, 403, w.filter(req).Reply.Code)
		w.clock.Advance(day)
		assert.Empty(t, w.flush())
	}
	assert.Equal(t, consent.Denied, must(w.store.List(t.Context(), id(alice)))[0].State)
}

func TestWhichRegistrationsNeedConsent(t *testing.T) {
	const outbound, passes = `;reg-id=1;+sip.instance="<urn:uuid:00000000-0000-1000-8000-000A95A0E128>"`, 0
	from := func(source, via string, more ...siptest.Option) []siptest.Option {
		return append(more, siptest.Source(source), siptest.Header("Via", via))
	}
	phone := from("192.0.2.1:5062", "SIP/2.0/UDP 192.0.2.1:5062")
	const proxied = "SIP/2.0/UDP 192.0.2.200, SIP/2.0/UDP 10.0.0.1;received=192.0.2.1;rport=7000"
	for _, tt := range []struct {
		name, contact string
		options       []siptest.Option
		want          int
	}{
		{"own address", "<sip:a@192.0.2.1:5062>", phone, passes},
		{"own address twice", "<sip:a@192.0.2.1:5062>, <sip:a@192.0.2.1:5062;transport=tcp>", phone, passes},
		{"own IPv6 address", "<sip:a@[2001:db8::1]>", from("[2001:db8::1]:5060", "SIP/2.0/UDP [2001:db8::1]"), passes},
		{"by a connection", "<sips:a@192.0.2.1>", from("192.0.2.1:40000", "SIP/2.0/TLS 192.0.2.1"), passes},
		{"behind the trunk", "<sip:a@192.0.2.1:7000>", from(trunk, proxied), passes},
		{"outbound", "<sip:a@10.0.0.1>" + outbound, append(phone[:2:2], siptest.Header("Supported", "path, outbound")), passes},
		{"outbound unsupported", "<sip:a@10.0.0.1>" + outbound, phone, 401},
		{"another port", "<sip:a@192.0.2.1:5064>", phone, 401},
		{"maddr", "<sip:a@192.0.2.1:5062;maddr=192.0.2.9>", phone, 401},
		{"a false Via", "<sip:a@192.0.2.9>", from("192.0.2.1", "SIP/2.0/UDP 192.0.2.9"), 401},
		{"behind a stranger", "<sip:a@192.0.2.1:7000>", from("192.0.2.9", proxied), 401},
		{"another's address of record", "<" + desk + ">", as(dave), 403},
		{"two contacts", "<" + desk + ">, <sip:b@ws124.example.com>", as(alice), 403},
		{"one beside the own", "<sip:a@192.0.2.1:5062>, <" + desk + ">", phone, 403},
		{"not SIP", "<mailto:a@example.com>", as(alice), 403},
	} {
		w := newWorld(t, trusting())
		v := w.filter(register(tt.contact, tt.options...))
		assert.Equal(t, tt.want, v.Reply.Code, tt.name)
		assert.Equal(t, tt.want == passes, v.Action == sipmsg.Pass, tt.name)
		assert.Empty(t, w.flush(), tt.name)
	}
}

func TestToTagIsNoWayPastTheRelay(t *testing.T) {
	w := newWorld(t, trusting())
	tagged := set(register("<"+desk+">", as(alice)...), "To", "<"+alice+">;tag=made-up")
	assert.Equal(t, 202, w.filter(tagged).Reply.Code)

	deny := ruleIn(t, w.flushOne()).Deny[0].String()
	publish := siptest.Request("PUBLISH", as(desk, siptest.To(deny))...)
	assert.Equal(t, 200, w.filter(set(publish, "To", "<"+deny+">;tag=of-the-401")).Reply.Code)
	assert.Equal(t, 403, w.filter(tagged).Reply.Code)
}

func TestOwnerMayRegisterForATarget(t *testing.T) {
	config := trusting()
	config.Owner = func(context.Context, sipmsg.Identity) (sipmsg.Identity, bool, error) { return id(dave), true, nil }
	reply := newWorld(t, config).filter(register("<"+desk+">;expires=99999999999", as(dave)...)).Reply
	require.Equal(t, 202, reply.Code)
	assert.Equal(t, "<"+desk+">;expires=86400", reply.Value("Contact"))
}

func TestBrokenRegistrationsAreMalformed(t *testing.T) {
	for _, contact := range []string{"*", "<" + desk, "<" + desk + ">;expires=soon", "<" + desk + ">;expires=-1"} {
		_, err := newWorld(t, trusting()).Filter(t.Context(), register(contact, as(alice)...))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, contact)
	}
}
