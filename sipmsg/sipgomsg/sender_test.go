package sipgomsg_test

import (
	"context"
	"crypto/tls"
	"strings"
	"testing"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func uri(t *testing.T, text string) (u sipmsg.URI) {
	if text != "" {
		require.NoError(t, u.UnmarshalText([]byte(text)))
	}
	return u
}

func newClient(t *testing.T, ca *siptest.CA) *sipnode.Node {
	return testphone.Serve(t, func(*sipnode.Node) {}, sipgo.WithUserAgenTLSConfig(&tls.Config{RootCAs: ca.Pool()}))
}

// deliver sends out, lets the phone refuse it, and returns it as the phone got it.
func deliver(t *testing.T, sender sipmsg.Sender, phone *testphone.Phone, out sipmsg.Outgoing) *testphone.Message {
	done := make(chan struct{})
	go func() {
		defer close(done)
		if res, err := sender.Send(t.Context(), out); assert.NoError(t, err) {
			assert.Equal(t, 415, res.Code())
		}
	}()
	got := phone.Expect(out.Method)
	got.Answer(100)
	got.Answer(415)
	<-done
	return got
}

func TestSenderChoosesHopAndTransport(t *testing.T) {
	ca := siptest.NewCA()
	for name, test := range map[string]struct {
		uri, proxy, route string
		size              int
		want              sipmsg.Transport
		wantRoute         string
	}{
		"small by UDP":            {uri: "sip:bob@PLAIN", want: sipmsg.UDP},
		"large by TCP":            {uri: "sip:bob@PLAIN", size: 1100, want: sipmsg.TCP},
		"as the URI says":         {uri: "sip:bob@PLAIN;Transport=tcp", want: sipmsg.TCP},
		"sips by TLS":             {uri: "sips:bob@SECURE", want: sipmsg.TLS},
		"sips never by UDP":       {uri: "sips:bob@SECURE;transport=udp", want: sipmsg.TLS},
		"tel through the proxy":   {uri: "tel:+12025550101", proxy: "sip:PLAIN", want: sipmsg.UDP, wantRoute: "<sip:PLAIN;lr>"},
		"sips to a proxy by TLS":  {uri: "sips:bob@example.com", proxy: "sip:SECURE", want: sipmsg.TLS, wantRoute: "<sip:SECURE;lr>"},
		"along its own route":     {uri: "sip:bob@example.com", route: "<sip:PLAIN;lr>", want: sipmsg.UDP, wantRoute: "<sip:PLAIN;lr>"},
		"the proxy is named once": {uri: "sip:bob@example.com", proxy: "sip:PLAIN", route: "<sip:PLAIN;lr>", want: sipmsg.UDP, wantRoute: "<sip:PLAIN;lr>"},
		"the proxy comes first": {
			uri: "sip:bob@example.com", proxy: "sip:PLAIN;lr", route: "<sip:example.org;lr>", want: sipmsg.UDP,
			wantRoute: "<sip:PLAIN;lr>, <sip:example.org;lr>",
		},
	} {
		t.Run(name, func(t *testing.T) {
			phone := testphone.New(t)
			fill := strings.NewReplacer("PLAIN", phone.Addr, "SECURE", phone.ListenTLS(&tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}})).Replace
			sender, err := sipgomsg.NewSender(newClient(t, ca).Client, sipgomsg.SenderConfig{Proxy: uri(t, fill(test.proxy))})
			require.NoError(t, err)
			out := sipmsg.Outgoing{Method: "MESSAGE", URI: fill(test.uri), Body: make([]byte, test.size), Headers: []sipmsg.Header{{Name: "c", Value: "text/plain"}}}
			if test.route != "" {
				out.Headers = append(out.Headers, sipmsg.Header{Name: "Route", Value: fill(test.route)})
			}
			got := deliver(t, sender, phone, out)
			assert.Equal(t, test.want, got.Origin.Transport)
			assert.Contains(t, got.Value("Via"), "SIP/2.0/"+string(test.want)+" ")
			assert.Equal(t, fill(test.wantRoute), got.Value("Route"))
			assert.Equal(t, out.URI, got.Request().RequestURI())
			assert.Len(t, got.Body(), test.size)
			assert.Empty(t, got.Values("Contact"))
			to, err := sipmsg.To(got)
			require.NoError(t, err)
			assert.Equal(t, uri(t, out.URI).Identity(), to.URI.Identity())
			assert.Contains(t, got.Value("From"), ";tag=")
		})
	}
}

func TestSenderKeepsADialogsHeaders(t *testing.T) {
	phone, node := testphone.New(t), newClient(t, siptest.NewCA())
	headers := []sipmsg.Header{
		{Name: "From", Value: "<sip:list@example.com>;tag=a"}, {Name: "To", Value: "<sip:bob@example.com>;tag=b"},
		{Name: "Call-ID", Value: "c"}, {Name: "CSeq", Value: "9 NOTIFY"},
	}
	sender, err := sipgomsg.NewSender(node.Client, sipgomsg.SenderConfig{Contact: uri(t, "sip:list@192.0.2.5")})
	require.NoError(t, err)
	got := deliver(t, sender, phone, sipmsg.Outgoing{Method: "NOTIFY", URI: "sip:" + phone.Addr, Headers: headers})
	for _, h := range append(headers, sipmsg.Header{Name: "Contact", Value: "<sip:list@192.0.2.5>"}, sipmsg.Header{Name: "Max-Forwards", Value: "70"}) {
		assert.Equal(t, h.Value, got.Value(h.Name))
	}

	sender, err = sipgomsg.NewSender(node.Client, sipgomsg.SenderConfig{})
	require.NoError(t, err)
	got = deliver(t, sender, phone, sipmsg.Outgoing{Method: "SUBSCRIBE", URI: "sip:" + phone.Addr})
	assert.Equal(t, "<sip:"+node.Addr.String()+">", got.Value("Contact"))
}

func TestSenderSaysWhyNoResponseCame(t *testing.T) {
	phone, client := testphone.New(t), newClient(t, siptest.NewCA()).Client
	stranger := phone.ListenTLS(&tls.Config{Certificates: []tls.Certificate{siptest.NewCA().TLS("127.0.0.1")}})
	sender, err := sipgomsg.NewSender(client, sipgomsg.SenderConfig{})
	require.NoError(t, err)
	for target, want := range map[string]string{"sips:bob@" + stranger: "certificate", "tel:+12025550101": "SenderConfig.Proxy", "bob": "malformed"} {
		_, err := sender.Send(t.Context(), sipmsg.Outgoing{Method: "MESSAGE", URI: target})
		assert.ErrorContains(t, err, want)
	}
	assert.Empty(t, phone.Unread())

	ctx, cancel := context.WithCancel(t.Context())
	go func() { phone.Expect("MESSAGE"); cancel() }()
	_, err = sender.Send(ctx, sipmsg.Outgoing{Method: "MESSAGE", URI: "sip:" + phone.Addr})
	assert.ErrorIs(t, err, context.Canceled)

	_, err = sipgomsg.NewSender(client, sipgomsg.SenderConfig{Proxy: uri(t, "tel:+12025550101")})
	assert.ErrorContains(t, err, "SenderConfig.Proxy")
}

func TestRepeatIsTheSameCallInANewTransaction(t *testing.T) {
	phone, client := testphone.New(t), newClient(t, siptest.NewCA()).Client
	var target sip.Uri
	require.NoError(t, sip.ParseUri("sip:bob@"+phone.Addr, &target))
	req, large := sip.NewRequest(sip.INVITE, target), strings.Repeat("b", sipmsg.MaxUDPBytes)
	done := make(chan struct{})
	go func() {
		defer close(done)
		_, err := client.Do(t.Context(), req)
		assert.NoError(t, err)
		for _, answer := range []string{"a", large} {
			res, err := sipgomsg.Repeat(t.Context(), client, req, sipmsg.Header{Name: "Captcha", Value: answer})
			if assert.NoError(t, err) {
				assert.Equal(t, req.CSeq().SeqNo, res.CSeq().SeqNo)
			}
		}
	}()
	var tries []*testphone.Message
	for len(tries) < 3 {
		if got := phone.Expect("INVITE"); len(tries) == 0 || got.Wire != tries[len(tries)-1].Wire {
			tries = append(tries, got)
			got.Answer(419)
		}
	}
	<-done
	for i, answer := range []string{"a", large} {
		before, after := tries[i], tries[i+1]
		assert.Equal(t, answer, after.Value("Captcha"))
		assert.Len(t, after.Values("Via"), 1)
		assert.NotEqual(t, before.Value("Via"), after.Value("Via"))
		assert.NotEqual(t, before.Value("CSeq"), after.Value("CSeq"))
		for _, name := range []string{"From", "To", "Call-ID"} {
			assert.Equal(t, before.Value(name), after.Value(name))
		}
	}
	assert.Equal(t, sipmsg.TCP, tries[2].Origin.Transport)
}

func TestRenewChangesNothingAfterAnError(t *testing.T) {
	req, _, _ := receive(t, siptest.Invite(siptest.Header("Captcha", "old")))
	before := req.String()
	for _, bad := range []sipmsg.Header{{Name: "X-Note", Value: "a\r\nb"}, {Name: "v", Value: "SIP/2.0/UDP example.com"}} {
		assert.Error(t, sipgomsg.Renew(req, sipmsg.Header{Name: "Captcha", Value: "new"}, bad))
		assert.Equal(t, before, req.String())
	}
	require.NoError(t, sipgomsg.Renew(req))
	assert.Equal(t, "2 INVITE", req.CSeq().Value())
	assert.ErrorContains(t, sipgomsg.Renew(sip.NewRequest(sip.INVITE, req.Recipient)), "never sent")
}
