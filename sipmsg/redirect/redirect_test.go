package redirect_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/redirect"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestContact(t *testing.T) {
	const dialled = "sip:+12025550100@screen.example.com;user=phone"
	for name, test := range map[string]struct{ dialled, to, edited, answered, want string }{
		"as dialled":           {dialled: dialled + "?From=forged", want: dialled},
		"the operator's host":  {dialled: dialled, to: "sip:[2001:db8::1]:5070;transport=tcp", want: "sip:+12025550100@[2001:db8::1]:5070;transport=tcp;user=phone"},
		"the operator's user":  {dialled: dialled, to: "sip:desk@192.0.2.1", want: "sip:desk@192.0.2.1"},
		"a tel URI":            {dialled: "tel:+12025550100", to: "sip:192.0.2.1", want: "sip:+12025550100@192.0.2.1;user=phone"},
		"an emergency service": {dialled: "urn:service:sos", to: "sip:192.0.2.1", want: "urn:service:sos"},
		"a diversion":          {dialled: dialled, to: "sip:192.0.2.1", edited: "sip:vm@example.com", want: "sip:vm@example.com"},
		"a label":              {dialled: dialled, to: "sip:192.0.2.1", answered: dialled + "?From=a", want: "sip:+12025550100@192.0.2.1;user=phone?From=a"},
	} {
		var to sipmsg.URI
		require.NoError(t, to.UnmarshalText([]byte(test.to)))
		filter, err := redirect.New(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
			switch {
			case test.answered != "":
				return sipmsg.Answered(sipmsg.Reply{Code: 302, Headers: []sipmsg.Header{{Name: "Contact", Value: "<" + test.answered + ">"}}}, "label"), nil
			case test.edited != "":
				return sipmsg.Passed("divert"), req.SetRequestURI(test.edited)
			}
			return sipmsg.Passed("test"), nil
		}), to)
		require.NoError(t, err)
		verdict, err := filter.Filter(t.Context(), siptest.Request("INVITE", siptest.Target(test.dialled)))
		require.NoError(t, err)
		assert.Equal(t, 302, verdict.Reply.Code, name)
		assert.Equal(t, "<"+test.want+">", verdict.Reply.Value("Contact"), name)
	}
}

func TestOnlyANewRequestIsRedirected(t *testing.T) {
	server, err := redirect.New(sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return sipmsg.Passed(""), nil }), sipmsg.URI{})
	require.NoError(t, err)
	for req, code := range map[sipmsg.Request]int{
		siptest.Invite(siptest.Header("To", "<sip:a@example.com>;tag=invented")): 481, siptest.Request("CANCEL"): 481, siptest.Request("ACK"): 0,
	} {
		verdict, err := server.Filter(t.Context(), req)
		require.NoError(t, err)
		assert.Equal(t, code, verdict.Reply.Code, req.Method())
		assert.NotEqual(t, sipmsg.Pass, verdict.Action)
	}
}
