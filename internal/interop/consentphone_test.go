package interop

import (
	"context"
	"crypto/tls"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

const (
	consentAlice   = "sip:alice@example.com"
	consentBob     = "sip:bob@example.com"
	consentFriends = "sip:friends@example.com"
)

// serveConsent starts a relay for example.com, whose users' passwords are their names and "-pw".
// A test names only recipients who are on loopback or in the mailbox, unless it gives -next.
func serveConsent(t *testing.T, args ...string) *rig.Server {
	users := rig.File(t, "users.txt", "alice:alice-pw\nbob:bob-pw\n")
	return rig.Serve(t, "consentrelay", append(args, "-domain", "example.com", "-users", users)...)
}

// consentAdd puts a recipient on Alice's list "friends" by XCAP, as its only entry.
func consentAdd(t *testing.T, server *rig.Server, recipient string) {
	t.Helper()
	body := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list name="friends"><entry uri="` + recipient + `"/></list></resource-lists>`
	req, err := http.NewRequest("PUT", "https://"+server.HTTPS+"/xcap-root/resource-lists/users/"+url.PathEscape(consentAlice)+"/index", strings.NewReader(body))
	require.NoError(t, err)
	req.Header.Set("Content-Type", consent.ListsType)
	req.SetBasicAuth("alice", "alice-pw")
	res, err := server.Client().Do(req)
	require.NoError(t, err)
	text, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())
	require.Equal(t, 202, res.StatusCode, "%s", text)
}

func consentURI(t *testing.T, text string) sipmsg.URI {
	u, err := sipmsg.ParseURI(text)
	require.NoError(t, err)
	return u
}

// A consentPhone is a sipgo endpoint that sends everything to one relay. It declines a call without
// Answer-Mode, accepts all else, and has xmllint validate each XML document that it is sent.
type consentPhone struct {
	t       *testing.T
	node    *sipnode.Node
	tlsAddr string
	aor     string
	sender  sipmsg.Sender
	inbox   chan sipmsg.Request
}

func newConsentPhone(t *testing.T, aor string, secure *tls.Config) *consentPhone {
	node, err := sipnode.Listen("127.0.0.1:0", sipgo.WithUserAgenTLSConfig(secure))
	require.NoError(t, err)
	p := &consentPhone{t: t, node: node, aor: aor, inbox: make(chan sipmsg.Request, 100)}
	if secure != nil {
		p.tlsAddr, err = node.ListenTLS("127.0.0.1:0", secure)
		require.NoError(t, err)
	}
	node.Server.OnNoRoute(func(req *sip.Request, tx sip.ServerTransaction) {
		if req.IsAck() {
			return
		}
		received, reply := sipgomsg.Wrap(req.Clone(), nil), sipmsg.Reply{Code: 200, Reason: "OK"}
		if req.IsInvite() && req.GetHeader("Answer-Mode") == nil {
			reply = sipmsg.Reply{Code: 603, Reason: "Decline"}
		} else if req.IsInvite() {
			reply.Headers = []sipmsg.Header{{Name: "Contact", Value: "<" + p.contact() + ">"}}
		}
		_ = sipgomsg.Respond(req, tx, reply) // The relay's side of the test shows a loss.
		p.inbox <- received
	})
	ctx, stop := context.WithCancel(context.Background())
	var group errgroup.Group
	node.Start(ctx, &group)
	t.Cleanup(func() { stop(); assert.NoError(t, group.Wait()) })
	return p
}

func (p *consentPhone) use(relayAddr string) *consentPhone {
	var err error
	p.sender, err = sipgomsg.NewSender(p.node.Client, sipgomsg.SenderConfig{Proxy: consentURI(p.t, "sip:"+relayAddr)})
	require.NoError(p.t, err)
	return p
}

func (p *consentPhone) contact() string { return "sip:phone@" + p.node.Addr.String() }

// Send proves the phone's address of record both ways: it asserts it, and answers a challenge with
// the password of its user part.
func (p *consentPhone) Send(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	out.Headers = append(slices.Clip(out.Headers), sipmsg.Header{Name: "P-Asserted-Identity", Value: "<" + p.aor + ">"})
	if !slices.ContainsFunc(out.Headers, func(h sipmsg.Header) bool { return h.Name == "From" }) {
		out.Headers = append(out.Headers, sipmsg.Header{Name: "From", Value: "<" + p.aor + ">"})
	}
	res, err := p.sender.Send(ctx, out)
	if err != nil || res.Code() != 401 {
		return res, err
	}
	challenge, err := digest.ParseChallenge(res.Values("WWW-Authenticate")[0])
	if err != nil {
		return nil, err
	}
	user := consentURI(p.t, p.aor).User()
	proof, err := digest.Digest(challenge, digest.Options{Method: out.Method, URI: out.URI, Username: user, Password: user + "-pw"})
	if err != nil {
		return nil, err
	}
	out.Headers = append(out.Headers, sipmsg.Header{Name: "Authorization", Value: proof.String()})
	return p.sender.Send(ctx, out)
}

func (p *consentPhone) expect(code int, out sipmsg.Outgoing) sipmsg.Response {
	p.t.Helper()
	ctx, cancel := context.WithTimeout(p.t.Context(), rig.Patience)
	defer cancel()
	res, err := p.Send(ctx, out)
	require.NoError(p.t, err)
	require.Equal(p.t, code, res.Code(), "%s: %s", out.Method, res.Reason())
	return res
}

// request sends a request with no body. Headers alternate names and values.
func (p *consentPhone) request(code int, method, uri string, headers ...string) sipmsg.Response {
	p.t.Helper()
	out := sipmsg.Outgoing{Method: method, URI: uri}
	for pair := range slices.Chunk(headers, 2) {
		out.Headers = append(out.Headers, sipmsg.Header{Name: pair[0], Value: pair[1]})
	}
	return p.expect(code, out)
}

func (p *consentPhone) register(code int, contact string, headers ...string) {
	p.t.Helper()
	p.request(code, "REGISTER", "sip:example.com", append(headers, "To", "<"+p.aor+">", "Contact", contact)...)
}

func (p *consentPhone) subscribe(target string) {
	p.t.Helper()
	p.request(200, "SUBSCRIBE", target, "Event", consent.EventPackage, "Contact", "<"+p.contact()+">")
}

func (p *consentPhone) write(code int, target, text string) {
	p.t.Helper()
	p.expect(code, sipmsg.Outgoing{Method: "MESSAGE", URI: target, Headers: []sipmsg.Header{{Name: "Content-Type", Value: "text/plain"}}, Body: []byte(text)})
}

func (p *consentPhone) receive(method string) sipmsg.Request {
	p.t.Helper()
	select {
	case req := <-p.inbox:
		require.Equal(p.t, method, req.Method())
		consentValidate(p.t, req)
		return req
	case <-time.After(rig.Patience):
		require.FailNow(p.t, "no "+method+" came")
		return nil
	}
}

func (p *consentPhone) receiveRule() consent.Rule {
	p.t.Helper()
	return consentRule(p.t, p.receive("MESSAGE"))
}

// notified reads notifications until one has a recipient in the state.
func (p *consentPhone) notified(recipient string, state consent.State) {
	p.t.Helper()
	for {
		lists, err := consent.ParseResourceLists(p.receive("NOTIFY").Body())
		require.NoError(p.t, err)
		if slices.ContainsFunc(lists.Entries(), func(e consent.Entry) bool { return e.URI.String() == recipient && e.State == state }) {
			return
		}
	}
}

func consentRule(t *testing.T, message sipmsg.Message) consent.Rule {
	t.Helper()
	doc, found, err := consent.FindDocument(message)
	require.NoError(t, err)
	require.True(t, found)
	return doc.Rules[0]
}

// consentValidate has a subtest for each document, so that only it is skipped without xmllint.
func consentValidate(t *testing.T, message sipmsg.Message) {
	parts, err := sipmsg.Parts(message)
	require.NoError(t, err)
	schemas := map[string]string{consent.DocumentType: "consent-rules.xsd", consent.ListsType: "pending-additions.xsd"}
	for _, part := range parts {
		if !strings.HasSuffix(part.MediaType(), "xml") {
			continue
		}
		t.Run("xmllint", func(t *testing.T) {
			require.Contains(t, schemas, part.MediaType())
			assert.Empty(t, schemaComplaint(t, schemas[part.MediaType()], part.Body))
		})
	}
}
