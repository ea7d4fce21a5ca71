package gosipmsg_test

import (
	"bytes"
	"context"
	"crypto/x509"
	"errors"
	"log/slog"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/adaptertest"
	"github.com/sipguard/sipguard/sipmsg/gosipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// serve runs a filter on a request, with a handler that notes what it gets.
func serve(req *message, tx ServerTransaction, filter sipmsg.Filter, config gosipmsg.HandlerConfig[Request]) (outcome adaptertest.Outcome, err error) {
	srv := new(server)
	handler, err := gosipmsg.NewHandler(Server(srv), filter, func(ctx context.Context, req Request, _ ServerTransaction) {
		outcome.Handled, outcome.Context = []byte(req.String()), ctx
	}, config)
	if err != nil {
		return outcome, err
	}
	handler(req, tx)
	for _, res := range srv.sent {
		outcome.Sent = append(outcome.Sent, []byte(res.String()))
	}
	return outcome, nil
}

func giving(verdict sipmsg.Verdict) sipmsg.Filter {
	return sipmsg.FilterFunc(func(context.Context, sipmsg.Request) (sipmsg.Verdict, error) { return verdict, nil })
}

func invite(t *testing.T, options ...siptest.Option) *message {
	raw := siptest.Invite(options...)
	req, err := receive(raw.AppendTo(nil), raw.Origin())
	require.NoError(t, err)
	return req
}

func TestConformance(t *testing.T) {
	config := gosipmsg.HandlerConfig[Request]{SetRequestURI: func(req Request, uri string) error {
		req.(*message).start[1] = uri
		return nil
	}}
	adaptertest.Run(t, adaptertest.Adapter{
		NoTelURIs: true,
		Request: func(wire []byte, origin sipmsg.Origin) (wrapped sipmsg.Request, write func() []byte, err error) {
			req, err := receive(wire, origin)
			if err != nil {
				return nil, nil, err
			}
			_, err = serve(req, nil, sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
				wrapped = req
				return sipmsg.Passed("test"), nil
			}), config)
			return wrapped, func() []byte { return []byte(req.String()) }, err
		},
		Response: func(wire []byte) (sipmsg.Response, func() []byte, error) {
			msg, err := parseMessage(wire)
			res, _ := msg.(Response)
			return gosipmsg.WrapResponse(res), func() []byte { return []byte(res.String()) }, err
		},
		Serve: func(wire []byte, origin sipmsg.Origin, filter sipmsg.Filter) (adaptertest.Outcome, error) {
			req, err := receive(wire, origin)
			if err != nil {
				return adaptertest.Outcome{}, err
			}
			return serve(req, new(transaction), filter, config)
		},
	})
}

func TestAForksOwnURIsCannotBeChanged(t *testing.T) {
	req := gosipmsg.Wrap(Request(invite(t)))
	assert.ErrorIs(t, req.SetRequestURI("sip:desk@example.com"), errors.ErrUnsupported)
	assert.Equal(t, "sip:+12025550101@example.com", req.RequestURI())
}

func TestAddedHeaderIsOneOfGosips(t *testing.T) {
	req := invite(t)
	require.NoError(t, gosipmsg.Wrap(Request(req)).AddHeader("Subject", "a"))
	h := req.GetHeaders("subject")[0]
	assert.True(t, h.Equals(h.Clone()))
	assert.True(t, h.Equals(&line{"s", "a"}))
	assert.False(t, h.Equals(&line{"Subject", "b"}))
}

type replacing struct{ *message }

func (r replacing) ReplaceHeaders(name string, headers []Header) {
	for i, h := range r.headers {
		if spelt(name)(h) {
			r.headers[i] = headers[0]
		}
	}
}

func TestRespondLeavesTheRequestItsOwnTo(t *testing.T) {
	for _, req := range []Request{invite(t), replacing{invite(t)}} {
		srv, to := new(server), req.GetHeaders("To")[0]
		require.NoError(t, gosipmsg.Respond(Server(srv), req, sipmsg.Reply{Code: 608, ToTag: "t"}))
		assert.Equal(t, to.Value()+";tag=t", srv.sent[0].GetHeaders("To")[0].Value())
		assert.Same(t, to, req.GetHeaders("To")[0])
	}
}

func TestDropEndsTheTransaction(t *testing.T) {
	tx := new(transaction)
	_, err := serve(invite(t), tx, giving(sipmsg.Dropped("test")), gosipmsg.HandlerConfig[Request]{})
	require.NoError(t, err)
	assert.True(t, tx.terminated)
}

func TestOnlyTheUserCanSupplyAPeer(t *testing.T) {
	chain := siptest.NewCA().Signer("example.net").Chain
	var seen [][]*x509.Certificate
	filter := sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		seen = append(seen, req.Origin().Chain)
		return sipmsg.Passed("test"), nil
	})
	for _, config := range []gosipmsg.HandlerConfig[Request]{{}, {Origin: func(o sipmsg.Origin) sipmsg.Origin { o.Chain = chain; return o }}} {
		_, err := serve(invite(t, siptest.Over(sipmsg.TLS)), nil, filter, config)
		require.NoError(t, err)
	}
	assert.Equal(t, [][]*x509.Certificate{nil, chain}, seen)
}

func TestRequestsThatNoFilterSees(t *testing.T) {
	hiding := invite(t)
	hiding.AppendHeader(&line{"Subject", "a\nP-Asserted-Identity: <tel:+12025550199>"})
	for name, test := range map[string]struct {
		req        *message
		maxHeaders int
		want       string
	}{
		"a line feed":             {hiding, 0, "SIP/2.0 400"},
		"a tag that gosip misses": {invite(t, siptest.Header("To", "<sip:bob@example.com>;TAG=1")), 0, "SIP/2.0 400"},
		"one with a quoted decoy": {invite(t, siptest.Header("To", `<sip:bob@example.com>;TAG=1;x=";tag=1;"`)), 0, "SIP/2.0 400"},
		"too many headers":        {invite(t), 3, "SIP/2.0 413"},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			logger := slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))
			outcome, err := serve(test.req, nil, giving(sipmsg.Passed("test")), gosipmsg.HandlerConfig[Request]{MaxHeaders: test.maxHeaders, Logger: logger})
			require.NoError(t, err)
			assert.Nil(t, outcome.Handled)
			assert.Contains(t, string(outcome.Sent[0]), test.want)
			assert.Contains(t, log.String(), "level=DEBUG")
		})
	}
}

func TestNewHandlerNamesWhatIsWrong(t *testing.T) {
	_, err := serve(nil, nil, nil, gosipmsg.HandlerConfig[Request]{})
	assert.ErrorContains(t, err, "filter")
	_, err = serve(nil, nil, giving(sipmsg.Verdict{}), gosipmsg.HandlerConfig[Request]{MaxHeaders: -1})
	assert.ErrorContains(t, err, "MaxHeaders")
}
