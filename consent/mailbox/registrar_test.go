package mailbox_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func register(contact string, options ...siptest.Option) sipmsg.Request {
	req := siptest.Request("REGISTER", append([]siptest.Option{siptest.To(bobURI), siptest.Header("Contact", contact)}, options...)...)
	if contact == "" {
		req.RemoveHeader("Contact")
	}
	return req
}

func TestRegisterChangesOnlyTheUsersOwnBinding(t *testing.T) {
	const unchanged = "<" + phone + ">;expires=3600"
	for name, c := range map[string]struct {
		req     sipmsg.Request
		code    int
		contact string // afterwards
	}{
		"a query":                {register(""), 200, unchanged},
		"another device":         {register("<sip:192.0.2.8>", siptest.Header("Expires", "60")), 200, "<sip:192.0.2.8>;expires=60"},
		"the parameter wins":     {register(phone+";expires=30", siptest.Header("Expires", "60")), 200, "<" + phone + ">;expires=30"},
		"at most an hour":        {register(phone + ";expires=86400"), 200, unchanged},
		"signing off":            {register(phone + ";expires=0"), 200, ""},
		"an old device sign off": {register("<sip:192.0.2.8>;expires=0"), 200, unchanged},
		"all sign off":           {register("*", siptest.Header("Expires", "0")), 200, ""},
		"a star with no Expires": {register("*"), 400, unchanged},
		"not a SIP URI":          {register("<mailto:bob@example.com>"), 400, unchanged},
		"two contacts":           {register("<sip:192.0.2.8>, <sip:192.0.2.9>"), 403, unchanged},
		"for another user":       {register("<sip:192.0.2.8>", siptest.To("sip:carol@example.com")), 403, unchanged},
		"for another domain":     {register("<sip:192.0.2.8>", siptest.To("sip:bob@example.org")), 404, unchanged},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := start(t, mailbox.Config{})
			n.online(phone)
			assert.Equal(t, c.code, n.Register(c.req, bob).Code, name)
			assert.Equal(t, c.contact, n.Register(register(""), bob).Value("Contact"), name)
		})
	}
}

func TestAnOutboundContactIsReachedWhereItsRequestCameFrom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := start(t, mailbox.Config{})
		n.leave("a")
		const contact = `<sip:carol@example.org>;reg-id=1;+sip.instance="<urn:uuid:1>"`
		reply := n.Register(register(contact, siptest.Source("[::ffff:192.0.2.7]:40000"), siptest.Over(sipmsg.TCP)), bob)
		assert.Equal(t, "<sip:carol@example.org>;expires=3600", reply.Value("Contact"))
		sent := n.requests(time.Second)
		require.Len(t, sent, 1)
		assert.Equal(t, "sip:carol@192.0.2.7:40000;transport=tcp", sent[0].RequestURI())

		assert.Empty(t, n.Register(register(contact+";expires=0"), bob).Headers)
	})
}
