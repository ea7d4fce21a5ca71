package gosipmsg_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
)

func uri(t *testing.T, text string) (u sipmsg.URI) {
	if text != "" {
		require.NoError(t, u.UnmarshalText([]byte(text)))
	}
	return u
}

func newSender(t *testing.T, config gosipmsg.SenderConfig, peer func(Request, *transaction)) *gosipmsg.Sender {
	sender, err := gosipmsg.NewSender(Server(&server{peer: peer}), parseMessage, uri(t, "sip:list@192.0.2.5"), config)
	require.NoError(t, err)
	return sender
}

func refuse(tx *transaction) {
	tx.responses <- &message{start: [3]string{"SIP/2.0", "100", "Trying"}}
	tx.responses <- &message{start: [3]string{"SIP/2.0", "415", "Unsupported Media Type"}}
	close(tx.responses)
	close(tx.errs)
}

func TestSenderCompletesARequest(t *testing.T) {
	for name, test := range map[string]struct {
		out   sipmsg.Outgoing
		proxy string
		want  map[string]string
	}{
		"MESSAGE": {out: sipmsg.Outgoing{Method: "MESSAGE", URI: "sip:bob@example.com"}, want: map[string]string{
			"Via": `^SIP/2.0/UDP 192.0.2.5;branch=z9hG4bK\w+;rport$`, "From": `^<sip:list@192.0.2.5>;tag=\w+$`, "To": "^<sip:bob@example.com>$",
			"CSeq": "^1 MESSAGE$", "Call-ID": ".", "Max-Forwards": "70", "Contact": "^$", "Route": "^$",
		}},
		"NOTIFY through a proxy": {proxy: "sip:192.0.2.9", out: sipmsg.Outgoing{Method: "NOTIFY", URI: "sip:bob@example.com", Headers: []sipmsg.Header{
			{Name: "f", Value: "<sip:a@example.com>;tag=a"}, {Name: "CSeq", Value: "9 NOTIFY"},
		}}, want: map[string]string{
			"From": "^<sip:a@example.com>;tag=a$", "CSeq": "^9 NOTIFY$", "Contact": "^<sip:list@192.0.2.5>$", "Route": "^<sip:192.0.2.9;lr>$",
		}},
		"sips": {out: sipmsg.Outgoing{Method: "MESSAGE", URI: "sips:bob@example.com"}, want: map[string]string{"Via": "^SIP/2.0/TLS "}},
	} {
		t.Run(name, func(t *testing.T) {
			res, err := newSender(t, gosipmsg.SenderConfig{Proxy: uri(t, test.proxy), UnverifiedTLS: true}, func(req Request, tx *transaction) {
				for name, pattern := range test.want {
					value, err := sipmsg.Single(gosipmsg.Wrap(req), name)
					assert.NoError(t, err)
					assert.Regexp(t, pattern, value, name)
				}
				refuse(tx)
			}).Send(t.Context(), test.out)
			require.NoError(t, err)
			assert.Equal(t, 415, res.Code())
		})
	}
}

func TestSenderSaysWhyNoResponseCame(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for want, test := range map[string]struct {
		uri    string
		config gosipmsg.SenderConfig
		peer   func(Request, *transaction)
	}{
		"UnverifiedTLS":     {uri: "sips:bob@example.com"},
		"its first hop":     {uri: "sips:bob@example.com", config: gosipmsg.SenderConfig{UnverifiedTLS: true, Proxy: uri(t, "sip:192.0.2.9;transport=tcp")}},
		"malformed":         {uri: "bob"},
		"timed out":         {uri: "sip:bob@example.com", peer: func(_ Request, tx *transaction) { tx.errs <- errors.New("timed out"); close(tx.responses) }},
		"no final response": {uri: "sip:bob@example.com", peer: func(_ Request, tx *transaction) { close(tx.errs); close(tx.responses) }},
	} {
		_, err := newSender(t, test.config, test.peer).Send(t.Context(), sipmsg.Outgoing{Method: "MESSAGE", URI: test.uri})
		assert.ErrorContains(t, err, want)
	}
	_, err := newSender(t, gosipmsg.SenderConfig{}, func(Request, *transaction) {}).Send(ended, sipmsg.Outgoing{Method: "MESSAGE", URI: "sip:bob@example.com"})
	assert.ErrorIs(t, err, context.Canceled)
}
