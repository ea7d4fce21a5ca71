package interop

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// Bob is offline when he is added, so the request waits in his mailbox, through a crash too.
// Everybody authenticates by digest.
func TestConsentFigure4(t *testing.T) {
	t.Parallel()
	server := serveConsent(t)
	alice, bob := newConsentPhone(t, consentAlice, nil).use(server.SIP), newConsentPhone(t, consentBob, nil).use(server.SIP)
	consentAdd(t, server, consentBob)
	server.WaitFor("state=waiting")
	server.Kill()
	server.Restart()

	bob.request(403, "SUBSCRIBE", consentFriends, "Event", consent.EventPackage)
	alice.subscribe(consentFriends)
	alice.notified(consentBob, consent.Waiting)
	alice.write(480, consentFriends, "Too early")

	bob.register(200, "<"+bob.contact()+">")
	grant := bob.receiveRule().Grant[0].String()
	alice.request(401, "PUBLISH", grant)
	bob.request(200, "PUBLISH", grant)
	alice.notified(consentBob, consent.Granted)

	alice.write(202, consentFriends, "Welcome")
	message := bob.receive("MESSAGE")
	assert.Equal(t, "Welcome", string(message.Body()))
	assert.Len(t, message.Values("Trigger-Consent"), 1)
	assert.NoError(t, server.Stop())
}

// consentThroughProxy starts a relay whose -next is Carol's phone, and has her agree.
func consentThroughProxy(t *testing.T) (server *rig.Server, alice, carol *consentPhone) {
	carol = newConsentPhone(t, "sip:carol@example.org", nil)
	server = serveConsent(t, "-trust", "127.0.0.1", "-next", "sip:"+carol.node.Addr.String())
	consentAdd(t, server, carol.aor)
	carol.use(server.SIP).request(200, "PUBLISH", carol.receiveRule().Grant[0].String())
	return server, newConsentPhone(t, consentAlice, nil).use(server.SIP), carol
}

func TestConsentFigure5(t *testing.T) {
	t.Parallel()
	_, alice, carol := consentThroughProxy(t)
	alice.request(603, "INVITE", consentFriends)
	invite := carol.receive("INVITE")
	assert.Equal(t, carol.aor, invite.RequestURI())
	triggers, err := consent.FindTriggers(invite)
	require.NoError(t, err)
	require.Len(t, triggers, 1)
	assert.Equal(t, consentFriends, triggers[0].Target.String())

	carol.request(200, "PUBLISH", triggers[0].URI.String())
	carol.request(200, "PUBLISH", carol.receiveRule().Deny[0].String())
	alice.request(480, "INVITE", consentFriends)
	assert.Empty(t, carol.inbox)
}

func TestConsentCallToAListIsAnsweredAndEnded(t *testing.T) {
	t.Parallel()
	_, alice, carol := consentThroughProxy(t)
	ok := alice.request(200, "INVITE", consentFriends, "Answer-Mode", "Auto", "CSeq", "1 INVITE")
	carol.receive("INVITE")
	bye := func(code int, to string) {
		alice.request(code, "BYE", carol.contact(), "From", ok.Values("From")[0], "To", to, "Call-ID", ok.Values("Call-ID")[0], "CSeq", "2 BYE")
	}
	bye(481, "<"+consentFriends+">;tag=forged")
	bye(200, ok.Values("To")[0])
	carol.receive("BYE")
}

func TestConsentFigure6(t *testing.T) {
	t.Parallel()
	_, alice, carol := consentThroughProxy(t)
	dave := consentURI(t, "sip:dave@example.org")
	const offer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 0\r\n"
	list := consent.RecipientList{
		Entries: []consent.Entry{{URI: consentURI(t, carol.aor), Role: consent.To}, {URI: dave}},
		Parts:   []sipmsg.Part{{Headers: []sipmsg.Header{{Name: "Content-Type", Value: "application/sdp"}}, Body: []byte(offer)}},
	}
	invite := func(code int) sipmsg.Response {
		out, err := list.Request("INVITE", consentURI(t, consentAlice), consentURI(t, consentFriends))
		require.NoError(t, err)
		return alice.expect(code, out)
	}
	missing, err := consent.FindMissing(invite(470))
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.URI{dave}, missing)

	list.Entries = list.Entries[:1]
	invite(603)
	passed := carol.receive("INVITE")
	assert.Empty(t, carol.inbox, "the refused INVITE went nowhere")
	assert.Empty(t, passed.Values("Require"))
	sdp, _, err := sipmsg.FindPart(passed, "application/sdp")
	require.NoError(t, err)
	assert.Equal(t, offer, string(sdp.Body))
	_, stillListed, err := consent.FindRecipientList(passed)
	require.NoError(t, err)
	assert.False(t, stillListed)
}

// The workstation has no account, so it is asked over TLS and proves itself by return routability.
func TestConsentFigure7(t *testing.T) {
	t.Parallel()
	ca, tlsAddr := siptest.NewCA(), rig.FreeAddr(t)
	server := serveConsent(t, "-tls", tlsAddr, "-tls-roots", rig.File(t, "roots.pem", string(ca.PEM())))
	alice, bob := newConsentPhone(t, consentAlice, nil).use(server.SIP), newConsentPhone(t, consentBob, nil).use(server.SIP)
	secure := &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}, RootCAs: server.Roots()}
	workstation := newConsentPhone(t, "sip:a@ws123.example.com", secure).use(tlsAddr)
	contact := "sip:a@" + workstation.tlsAddr + ";transport=tls"

	alice.register(403, "<"+contact+">, <"+bob.contact()+">")
	alice.register(202, "<"+contact+">")
	request := workstation.receive("MESSAGE")
	assert.Equal(t, "sips:a@"+workstation.tlsAddr, request.RequestURI())
	rule := consentRule(t, request)
	alice.subscribe(consentAlice)
	alice.notified(contact, consent.Waiting)
	workstation.request(200, "PUBLISH", rule.Grant[0].String())
	alice.notified(contact, consent.Granted)

	alice.register(200, "<"+contact+">")
	bob.write(202, consentAlice, "At your desk?")
	assert.Equal(t, "At your desk?", string(workstation.receive("MESSAGE").Body()))

	res, err := server.Client().Get(rule.Deny[1].String())
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())
	assert.Equal(t, 200, res.StatusCode)
	alice.register(403, "<"+contact+">")
}

func TestConsentOutboundContactIsNoWayRoundAsking(t *testing.T) {
	t.Parallel()
	server := serveConsent(t)
	bob, bystander := newConsentPhone(t, consentBob, nil).use(server.SIP), newConsentPhone(t, "sip:carol@example.org", nil)
	bob.register(200, "<"+bystander.contact()+`>;reg-id=1;+sip.instance="<urn:uuid:00000000-0000-1000-8000-000A95A0E128>"`, "Supported", "outbound")
	newConsentPhone(t, consentAlice, nil).use(server.SIP).write(202, consentBob, "For Bob")
	server.WaitUntil("the message arrives", func() bool { return len(bob.inbox)+len(bystander.inbox) > 0 })
	assert.Empty(t, bystander.inbox)
}

func TestConsentTwoRelaysAgreeAtOnce(t *testing.T) {
	t.Parallel()
	carol := newConsentPhone(t, "sip:carol@example.org", nil)
	args := []string{"-db", rig.PostgreSQL(t).URL, "-state", filepath.Join(t.TempDir(), "state"), "-trust", "127.0.0.1", "-next", "sip:" + carol.node.Addr.String()}
	nodes := []*rig.Server{serveConsent(t, args...), serveConsent(t, args...)}
	alice := newConsentPhone(t, consentAlice, nil)
	consentAdd(t, nodes[0], carol.aor)
	rule := carol.receiveRule()
	for round := range 20 {
		one, other := nodes[round%2].SIP, nodes[1-round%2].SIP
		carol.use(one).request(200, "PUBLISH", rule.Grant[0].String())
		alice.use(other).write(202, consentFriends, "Wanted")
		assert.Equal(t, "Wanted", string(carol.receive("MESSAGE").Body()))
		carol.request(200, "PUBLISH", rule.Deny[0].String())
		alice.write(480, consentFriends, "Unwanted")
	}
	assert.Empty(t, carol.inbox)
	assert.Contains(t, serveConsent(t, args[:2]...).Output(), "first used with other keys")
}

func TestConsentRelayReloadsItsUsers(t *testing.T) {
	t.Parallel()
	users := rig.File(t, "users.txt", "alice:alice-pw\n")
	server := rig.Serve(t, "consentrelay", "-domain", "example.com", "-users", users)
	bob := newConsentPhone(t, consentBob, nil).use(server.SIP)
	reload := func(content, logged string) {
		require.NoError(t, os.WriteFile(users, []byte(content), 0o600))
		server.Signal(syscall.SIGHUP)
		server.WaitFor(logged)
	}
	bob.register(401, "<"+bob.contact()+">")
	reload("bob:bob-pw\n", "msg=reloaded")
	reload("nonsense\n", "line 1")
	bob.register(200, "<"+bob.contact()+">")
	assert.Equal(t, []string{consent.EventPackage}, bob.request(489, "SUBSCRIBE", consentBob, "Event", "presence").Values("Allow-Events"))
}

func TestConsentListDoesNotCatchALaterUsersRequests(t *testing.T) {
	t.Parallel()
	users := rig.File(t, "users.txt", "alice:alice-pw\n")
	server := rig.Serve(t, "consentrelay", "-domain", "example.com", "-users", users)
	alice, user := newConsentPhone(t, consentAlice, nil).use(server.SIP), newConsentPhone(t, consentFriends, nil).use(server.SIP)
	consentAdd(t, server, consentAlice)
	alice.register(200, "<"+alice.contact()+">")
	alice.request(200, "PUBLISH", alice.receiveRule().Grant[0].String())
	alice.request(403, "REGISTER", "sip:example.com", "To", "<"+consentFriends+">", "Contact", "<"+consentAlice+">")

	require.NoError(t, os.WriteFile(users, []byte("alice:alice-pw\nfriends:friends-pw\n"), 0o600))
	server.Signal(syscall.SIGHUP)
	server.WaitFor("msg=reloaded")
	user.request(480, "INVITE", consentFriends)
	alice.request(403, "REGISTER", "sip:example.com", "To", "<"+consentFriends+">", "Contact", "<"+consentAlice+">")
	user.write(202, consentFriends, "Private")
	user.register(200, "<"+user.contact()+">")
	assert.Equal(t, "Private", string(user.receive("MESSAGE").Body()))
	assert.Empty(t, alice.inbox)
}

func TestConsentCalleeGetsNoDigestForTheRelay(t *testing.T) {
	t.Parallel()
	_, alice, carol := consentThroughProxy(t)
	const ours, theirs = `Digest username="alice", realm="example.com", response="0"`, `Digest username="alice", realm="example.org", response="1"`
	alice.request(603, "INVITE", consentFriends, "Authorization", ours, "Authorization", theirs)
	assert.Equal(t, []string{theirs}, carol.receive("INVITE").Values("Authorization"))
}

func TestConsentRelayTakesOwnCertificatesAndFetchesSigners(t *testing.T) {
	t.Parallel()
	ca, tlsAddr := siptest.NewCA(), rig.FreeAddr(t)
	credential, roots := ca.Signer(), rig.File(t, "roots.pem", string(ca.PEM()))
	x5u := x5uServer(t, ca, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(credential.ChainPEM()) })
	own := ca.Issue(func(c *x509.Certificate) { c.ExtKeyUsage = nil }, "127.0.0.1")
	carol := newConsentPhone(t, "tel:+12025550123", nil)
	server := serveConsent(t, "-next", "sip:"+carol.node.Addr.String(), "-stir-roots", roots, "-fetch-roots", roots, "-fetch-allow", "127.0.0.1",
		"-tls", tlsAddr, "-tls-cert", rig.File(t, "own.pem", string(own.ChainPEM())), "-tls-key", rig.File(t, "own.key", string(own.KeyPEM())))
	conn, err := tls.Dial("tcp", tlsAddr, &tls.Config{RootCAs: ca.Pool()})
	require.NoError(t, err)
	require.NoError(t, conn.Close())

	const number = "sip:+12025550123@example.org;user=phone"
	consentAdd(t, server, number) // -https still has the development certificate.
	grant := carol.use(server.SIP).receiveRule().Grant[0].String()
	publish := sipmsg.Outgoing{Method: "PUBLISH", URI: grant, Headers: []sipmsg.Header{
		{Name: "From", Value: "<" + number + ">;tag=1"}, {Name: "To", Value: "<" + grant + ">"},
	}}
	req, err := sipmsg.NewRequest(publish, sipmsg.Origin{})
	require.NoError(t, err)
	signer, err := stir.NewSigner(credential.Key, x5u, stir.SignerConfig{})
	require.NoError(t, err)
	require.NoError(t, signer.Sign(req))
	publish.Headers = req.Headers()
	res, err := carol.sender.Send(t.Context(), publish)
	require.NoError(t, err)
	assert.Equal(t, 200, res.Code())
}

// SIPp is both the list's owner, who authenticates by digest, and the recipient.
func TestConsentFigure4WithSIPp(t *testing.T) {
	t.Parallel()
	server := serveConsent(t, "-trust", "127.0.0.1", "-md5-first") // SIPp 3.6 knows no other.
	recipient := rig.StartSIPp(t, "testdata/consent/recipient.xml", "-t", "t1")
	recipient.WaitUntil("SIPp listens", func() bool {
		conn, err := net.Dial("tcp", recipient.Addr)
		return err == nil && conn.Close() == nil
	})
	consentAdd(t, server, "sip:carol@"+recipient.Addr+";transport=tcp")
	owner := rig.RunSIPp(t, "testdata/consent/owner.xml", server.SIP, "-au", "alice", "-ap", "alice-pw", "-auth_uri", "friends@example.com")
	recipient.Succeeds()
	assert.Contains(t, owner.Messages(), "Subscription-State: terminated")
}

func TestConsentFigure6WithSIPp(t *testing.T) {
	t.Parallel()
	server, _, carol := consentThroughProxy(t)
	sipp := rig.RunSIPp(t, "testdata/consent/list.xml", server.SIP)
	assert.Equal(t, "<sip:dave@example.org>", sipp.Log())
	assert.Empty(t, carol.inbox)
}
