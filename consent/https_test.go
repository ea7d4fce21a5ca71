package consent_test

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestRecipientAnswersARelayByHTTPS(t *testing.T) {
	ctx, mux := t.Context(), http.NewServeMux()
	server := httptest.NewTLSServer(mux)
	t.Cleanup(server.Close)
	var asked consent.Document
	phone := sipmsg.SenderFunc(func(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		asked, _, _ = consent.FindDocument(must(sipmsg.NewRequest(out, sipmsg.Origin{})))
		return sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})
	})
	r := must(relay.New("example.com", relay.NewMemoryStore(), seal.NewKeyring(), phone, relay.Config{BaseURL: server.URL}))
	mux.Handle("/", r)
	list := sipmsg.MustParseIdentity("sip:friends@example.com")
	must(r.Add(ctx, relay.Addition{Owner: list, Target: list, Recipient: must(sipmsg.ParseURI("sip:bob@example.org"))}))
	require.NoError(t, r.Flush(ctx))
	reached := func() int {
		translation, _ := relay.FromContext(must(r.Filter(ctx, siptest.Invite(siptest.To(list.String())))).Context)
		return len(translation.Recipients)
	}
	roots := x509.NewCertPool()
	roots.AddCert(server.Certificate())
	source := must(fetch.New(fetch.Config{Allow: must(sipmsg.ParseNetworks("127.0.0.1")), TLSRoots: roots}))
	rule := asked.Rules[0]

	err := rule.GrantByHTTPS(ctx, nil)
	assert.ErrorIs(t, err, fetch.ErrAddress, "by default a document cannot point at a private address")
	assert.NotContains(t, err.Error(), "grant-")
	assert.Zero(t, reached())

	require.NoError(t, rule.GrantByHTTPS(ctx, source))
	assert.Equal(t, 1, reached())
	require.NoError(t, rule.DenyByHTTPS(ctx, source))
	assert.Zero(t, reached())

	rule.Grant = []sipmsg.URI{must(sipmsg.ParseURI(server.URL + "/grant-ended"))}
	assert.ErrorIs(t, rule.GrantByHTTPS(ctx, source), fetch.ErrStatus)
	rule.Grant = asked.Rules[0].Grant[:1]
	assert.ErrorContains(t, rule.GrantByHTTPS(ctx, source), "no HTTPS URI")
}

func TestDocumentSurvivesJSONAndLogsNoURIThatActs(t *testing.T) {
	doc := must(consent.ParseDocument(edited(t)))
	var back consent.Document
	require.NoError(t, json.Unmarshal(must(json.Marshal(doc)), &back))
	assert.Equal(t, doc, back)

	rule := doc.Rules[0]
	var line strings.Builder
	slog.New(slog.NewTextHandler(&line, nil)).Info("", "doc", doc, "rule", rule, "trigger", consent.Trigger{URI: rule.Grant[0]})
	assert.Contains(t, line.String(), rule.Recipient.String())
	assert.NotContains(t, line.String(), rule.Grant[0].String())
	assert.NotContains(t, line.String(), rule.Deny[0].String())
}
