package adaptertest

import (
	"context"
	"crypto/tls"
	"testing"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// overTLS sends a MESSAGE from one node to another. It returns the name in the chain that the
// second one's filter saw.
func (s Stack) overTLS(t *testing.T, client, server *tls.Config) (name string, err error) {
	origins := make(chan sipmsg.Origin, 1)
	callee := s.start(t, Setup{TLS: server, Filter: sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		origins <- req.Origin()
		return sipmsg.Passed("test"), nil
	})})
	caller := s.start(t, Setup{TLS: client})
	need(t, "TLS", callee.TLS != "")
	need(t, "Sender", caller.Sender != nil)
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	if _, err := caller.Sender.Send(ctx, sipmsg.Outgoing{Method: "MESSAGE", URI: "sips:bob@" + callee.TLS}); err != nil {
		must(t, same("a request got through", len(origins) > 0, false))
		return "", err
	}
	origin := await(t, "the request", origins)
	if must(t, same("the transport", origin.Transport, sipmsg.TLS)); len(origin.Chain) > 0 {
		name = origin.Chain[0].DNSNames[0]
	}
	return name, nil
}

func (s Stack) checkClientChain(t *testing.T) {
	ca := siptest.NewCA()
	client := &tls.Config{RootCAs: ca.Pool(), Certificates: []tls.Certificate{ca.TLS("partner.example.com")}}
	for asks, want := range map[tls.ClientAuthType]string{
		tls.RequireAndVerifyClientCert: "partner.example.com", tls.RequestClientCert: "", tls.NoClientCert: "",
	} {
		name, err := s.overTLS(t, client, &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}, ClientCAs: ca.Pool(), ClientAuth: asks})
		must(t, err, same("the peer under "+asks.String(), name, want))
	}
}

func (s Stack) checkServerChain(t *testing.T) {
	ca := siptest.NewCA()
	client := &tls.Config{RootCAs: ca.Pool(), Certificates: []tls.Certificate{ca.TLS("partner.example.com")}}
	for fault, certificate := range map[string]tls.Certificate{"another name": ca.TLS("example.org"), "another root": siptest.NewCA().TLS("127.0.0.1")} {
		if _, err := s.overTLS(t, client, &tls.Config{Certificates: []tls.Certificate{certificate}}); err == nil {
			t.Errorf("a request went to a server whose certificate has %s", fault)
		}
	}
}
