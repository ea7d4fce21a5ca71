package sipgomsg_test

import (
	"crypto/tls"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestChainIsShownOnlyIfVerified(t *testing.T) {
	ca := siptest.NewCA()
	partner := []tls.Certificate{ca.TLS("partner.example.net")}
	for name, test := range map[string]struct {
		auth  tls.ClientAuthType
		shown []tls.Certificate
		want  bool
	}{
		"verified":             {tls.VerifyClientCertIfGiven, partner, true},
		"none shown":           {tls.VerifyClientCertIfGiven, nil, false},
		"shown but unverified": {tls.RequireAnyClientCert, partner, false},
	} {
		t.Run(name, func(t *testing.T) {
			origins := make(chan sipmsg.Origin, 1)
			var addr string
			testphone.Serve(t, func(node *sipnode.Node) {
				node.Server.OnOptions(func(req *sip.Request, tx sip.ServerTransaction) { origins <- sipgomsg.Wrap(req, tx).Origin() })
				addr = must(node.ListenTLS("127.0.0.1:0", &tls.Config{
					Certificates: []tls.Certificate{ca.TLS("example.com")}, ClientAuth: test.auth, ClientCAs: ca.Pool(),
				}))
			})
			phone := testphone.New(t)
			conn := phone.Connect(addr, &tls.Config{RootCAs: ca.Pool(), ServerName: "example.com", Certificates: test.shown})
			phone.Send("", phone.Request("OPTIONS"))

			origin := <-origins
			assert.Equal(t, conn.LocalAddr().String(), origin.Addr.String())
			assert.Equal(t, sipmsg.TLS, origin.Transport)
			require.Equal(t, test.want, len(origin.Chain) > 0)
			if test.want {
				assert.Equal(t, []string{"partner.example.net"}, origin.Chain[0].DNSNames)
			}
		})
	}
}

func TestRequestThatNoTransportDeliveredHasNoOrigin(t *testing.T) {
	req := must(sip.ParseMessage(siptest.Invite(siptest.Over(sipmsg.TLS)).AppendTo(nil))).(*sip.Request)
	require.Equal(t, siptest.DefaultSource, req.Source(), "sipgo believes the Via")
	assert.Zero(t, sipgomsg.Wrap(req, nil).Origin())
}
