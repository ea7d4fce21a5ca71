package interop

import (
	"context"
	"crypto/tls"
	"io"
	"log/slog"
	"net"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

// A peerCall is what became of one INVITE at the border.
type peerCall struct {
	shownBySipgo []string // the names in the certificate on the transaction's connection
	passed       bool
}

// peerServer starts a sipgo server with mutual TLS, and returns its address.
func peerServer(t *testing.T, transport sipmsg.Transport, ca *siptest.CA, domain string, handler sipgo.RequestHandler) string {
	config := &tls.Config{
		Certificates: []tls.Certificate{ca.TLS(domain, "127.0.0.1")},
		RootCAs:      ca.Pool(), ClientCAs: ca.Pool(), ClientAuth: tls.RequireAndVerifyClientCert,
	}
	ua, err := sipgo.NewUA(sipgo.WithUserAgenTLSConfig(config),
		sipgo.WithUserAgentTransportLayerOptions(sip.WithTransportLayerLogger(slog.New(slog.DiscardHandler))),
		sipgo.WithUserAgentTransactionLayerOptions(sip.WithTransactionLayerUnhandledResponseHandler(func(*sip.Response) {})))
	require.NoError(t, err)
	srv, err := sipgo.NewServer(ua)
	require.NoError(t, err)
	srv.OnInvite(handler)
	listener, err := tls.Listen("tcp", "127.0.0.1:0", config)
	require.NoError(t, err)
	serve := map[sipmsg.Transport]func(net.Listener) error{sipmsg.TLS: srv.ServeTLS, sipmsg.WSS: srv.ServeWSS}[transport]
	go func() { _ = serve(listener) }()
	t.Cleanup(func() { _, _ = listener.Close(), ua.Close() })
	return listener.Addr().String()
}

// peerSend sends a request on a new connection. With hangUp, the request and the end of the stream
// leave in one segment, so that the server reads the end before it has made a transaction.
func peerSend(t *testing.T, transport sipmsg.Transport, addr string, config *tls.Config, wire []byte, hangUp bool) io.Closer {
	plain, err := net.Dial("tcp", addr)
	require.NoError(t, err)
	corked := &peerCork{Conn: plain}
	conn := tls.Client(corked, config)
	require.NoError(t, conn.Handshake())
	if transport == sipmsg.WSS {
		_, _, err = ws.Dialer{Protocols: []string{"sip"}}.Upgrade(conn, &url.URL{Scheme: "wss", Host: addr, Path: "/"})
		require.NoError(t, err)
	}
	corked.holding = hangUp
	if transport == sipmsg.WSS {
		err = wsutil.WriteClientText(conn, wire)
	} else {
		_, err = conn.Write(wire)
	}
	require.NoError(t, err)
	if hangUp {
		require.NoError(t, conn.CloseWrite())
		require.NoError(t, plain.SetWriteDeadline(time.Time{}))
		_, err = plain.Write(corked.held)
		require.NoError(t, err)
	}
	return plain
}

type peerCork struct {
	net.Conn
	holding bool
	held    []byte
}

func (c *peerCork) Write(p []byte) (int, error) {
	if !c.holding {
		return c.Conn.Write(p)
	}
	c.held = append(c.held, p...)
	return len(p), nil
}

func peerShownBySipgo(tx sip.ServerTransaction) []string {
	var conn net.Conn
	switch c := tx.(*sip.ServerTx).Connection().(type) {
	case *sip.TCPConnection:
		conn = c.Conn
	case *sip.WSConnection:
		conn = c.Conn
	}
	return conn.(*tls.Conn).ConnectionState().PeerCertificates[0].DNSNames
}

// A domain with a certificate of its own holds the partner's ticket. It names the partner's server
// in its Via and hangs up at once, so that sipgo dials the partner and shows that certificate.
func TestPeerIsTheRealOneWhenTheSenderHangsUp(t *testing.T) {
	const partner, other, tries = "partner.example.net", "other.example.org", 200
	ca := siptest.NewCA()
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(t, err)
	ticket, err := keys.Issue(vipr.Grant{Number: siptest.DefaultCallee, GrantedTo: partner, GrantingDomain: "example.com"})
	require.NoError(t, err)
	border, err := vipr.NewBorder(keys, vipr.BorderConfig{})
	require.NoError(t, err)

	for _, transport := range []sipmsg.Transport{sipmsg.TLS, sipmsg.WSS} {
		t.Run(string(transport), func(t *testing.T) {
			calls := make(chan peerCall, 1)
			partnerAddr := peerServer(t, transport, ca, partner, func(*sip.Request, sip.ServerTransaction) {})
			borderAddr := peerServer(t, transport, ca, "example.com", func(req *sip.Request, tx sip.ServerTransaction) {
				sipgomsg.Protect(sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
					verdict, err := border.Filter(ctx, req)
					calls <- peerCall{shownBySipgo: peerShownBySipgo(tx), passed: verdict.Action == sipmsg.Pass}
					return verdict, err
				}), func(*sip.Request, sip.ServerTransaction) {})(req, tx)
			})
			call := func(cert tls.Certificate, hangUp bool) peerCall {
				invite := siptest.Invite(siptest.Header(vipr.HeaderName, ticket.Value), siptest.Header("Via", testphone.NewVia(transport, partnerAddr)))
				config := &tls.Config{RootCAs: ca.Pool(), ServerName: "example.com", Certificates: []tls.Certificate{cert}}
				conn := peerSend(t, transport, borderAddr, config, invite.AppendTo(nil), hangUp)
				defer func() { _ = conn.Close() }()
				select {
				case call := <-calls:
					return call
				case <-time.After(rig.Patience):
					require.FailNow(t, "the INVITE did not reach the border")
					return peerCall{}
				}
			}

			require.True(t, call(ca.TLS(partner), false).passed, "the ticket is good in the partner's hands")
			cert, mistaken := ca.TLS(other), 0
			for range tries {
				got := call(cert, true)
				assert.False(t, got.passed, "with sipgo showing %v", got.shownBySipgo)
				if slices.Contains(got.shownBySipgo, partner) {
					mistaken++
				}
			}
			t.Logf("sipgo showed the partner's certificate for %d of %d calls", mistaken, tries)
			assert.Positive(t, mistaken, "the trap never sprang, so this test shows nothing")
		})
	}
}
