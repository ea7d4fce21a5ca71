package admin_test

import (
	"crypto/tls"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

func TestRevokedTicketStaysRevokedOnEveryNode(t *testing.T) {
	ca, state := siptest.NewCA(), filepath.Join(t.TempDir(), "state")
	keys := rig.File(t, "vipr.keys", "1:000102030405060708090a0b0c0d0e0f\n")
	serve := func() (n *rig.Node, call func(ticket string) int) {
		trunk := rig.FreeAddr(t)
		n = rig.ServeAdmin(t, "-state", state, "-country", "US", "-vipr-keys", keys, "-tls", trunk, "-tls-clients", rig.File(t, "roots.pem", string(ca.PEM())))
		return n, func(ticket string) int {
			phone := testphone.New(t)
			defer phone.Close()
			phone.Connect(trunk, &tls.Config{ServerName: "localhost", RootCAs: n.Roots(), Certificates: []tls.Certificate{ca.TLS("partner.example.net")}})
			phone.Send(trunk, phone.Request("INVITE", siptest.Over(sipmsg.TLS), siptest.Target("sip:"+alice+"@example.com"), siptest.Header(vipr.HeaderName, ticket)))
			return phone.Final().Message.(sipmsg.Response).Code()
		}
	}
	a, callA := serve()
	b, callB := serve()
	type issued struct{ Ticket, ID string }
	const grant = `{"number":"(202) 555-0100","granted_to":"partner.example.net","granting_domain":"example.com"}`
	first, second := rig.Answer[issued](a, "POST", "/v1/tickets", grant), rig.Answer[issued](a, "POST", "/v1/tickets", grant)
	assert.Equal(t, 302, callB(first.Ticket))

	assert.Equal(t, http.StatusNoContent, a.API("DELETE", "/v1/tickets/"+first.ID, "").Status)
	assert.Equal(t, 403, callA(first.Ticket))
	b.WaitUntil("learn of the revocation", func() bool { return callB(first.Ticket) == 403 })
	assert.Equal(t, alice, awaitCalls(a, "", 1).Calls[0].Callee)
	assert.Equal(t, 302, callA(second.Ticket))
	assert.Equal(t, http.StatusNoContent, a.API("DELETE", "/v1/tickets/"+url.PathEscape(second.Ticket), "").Status)
	a.Kill()
	a.Restart()
	assert.Equal(t, []int{403, 403}, []int{callA(first.Ticket), callA(second.Ticket)})

	content, err := os.ReadFile(keys)
	require.NoError(t, err)
	assert.NotContains(t, string(content), "revoked", "the key file is the operator's")
}
