package interop

import (
	"bytes"
	"context"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

// schemaComplaint returns what xmllint has against a document, or "" if it is valid.
func schemaComplaint(t testing.TB, schema string, document []byte) string {
	t.Helper()
	cmd := exec.Command(testenv.Program(t, "xmllint"), "--nonet", "--noout", "--schema", testenv.Shared(t, "schemas", schema), "-")
	cmd.Stdin = bytes.NewReader(document)
	output, err := cmd.CombinedOutput()
	if err == nil {
		return ""
	}
	require.Contains(t, string(output), "fails to validate", "%s", document)
	return string(output)
}

func schemaURIs(t testing.TB, texts ...string) (uris []sipmsg.URI) {
	for _, text := range texts {
		uri, err := sipmsg.ParseURI(text)
		require.NoError(t, err)
		uris = append(uris, uri)
	}
	return uris
}

func TestPermissionDocumentsValidate(t *testing.T) {
	parties := schemaURIs(t, "sip:bob@example.org", "sips:zoë&co@example.org:5061;transport=tcp", "tel:+1-202-555-0100")
	simple := consent.Rule{
		Sender: consent.Any(), Target: consent.Any(), Recipient: consent.One(parties[0]),
		Grant: schemaURIs(t, "sips:g@example.com", "https://example.com/?g&h"), Deny: schemaURIs(t, "sips:d@example.com"),
	}
	full := simple
	full.ID, full.Recipient, full.Target = "all-of.it", consent.One(parties...), consent.One(parties[1])
	full.Sender = consent.Condition{One: parties, Many: []consent.Many{{Domain: "bücher.example", Except: parties}, {ExceptDomains: []string{"example.net"}}}}
	data, err := consent.Document{Rules: []consent.Rule{simple, full}}.Marshal()
	require.NoError(t, err)
	assert.Empty(t, schemaComplaint(t, "consent-rules.xsd", data))
	assert.Contains(t, schemaComplaint(t, "consent-rules.xsd", bytes.Replace(data, []byte(">grant"), []byte("> grant"), 1)), "trans-handling")
}

func TestResourceListsValidate(t *testing.T) {
	var entries []consent.Entry
	for i, uri := range schemaURIs(t, "sip:a@example.org", "sip:b@example.org", "sip:c@example.org", "sip:zoë@example.org", "tel:+12025550100") {
		entries = append(entries, consent.Entry{
			URI: uri, DisplayName: `<b> & "c"`, Anonymize: i == 1,
			State: []consent.State{consent.Pending, consent.Waiting, consent.Error, consent.Denied, consent.Granted}[i],
			Role:  []consent.Role{consent.To, consent.To, consent.CC, consent.BCC, ""}[i],
		})
	}
	var documents [][]byte
	for _, lists := range [][]consent.List{nil, {{}, {
		Name: "friends", DisplayName: "Friends", Entries: entries, Lists: []consent.List{{Entries: entries}},
		EntryRefs: []string{"a/b"}, Externals: []string{"https://example.com/l"},
	}}} {
		data, err := consent.ResourceLists{Lists: lists}.Marshal()
		require.NoError(t, err)
		documents = append(documents, data)
	}
	invite, err := consent.RecipientList{Entries: entries}.Request("INVITE", entries[0].URI, entries[1].URI)
	require.NoError(t, err)
	_, history, err := consent.RecipientList{Entries: entries}.Forward()
	require.NoError(t, err)
	for _, data := range append(documents, invite.Body, history) {
		assert.Empty(t, schemaComplaint(t, "pending-additions.xsd", data))
	}
	assert.Contains(t, schemaComplaint(t, "pending-additions.xsd", bytes.Replace(invite.Body, []byte(">waiting"), []byte(">late"), 1)), "consent-status")
}

// schemaRelay agrees to everything, so that the XCAP server's own checks decide.
type schemaRelay struct{}

func (schemaRelay) Add(context.Context, relay.Addition) (consent.State, error) {
	return consent.Pending, nil
}
func (schemaRelay) Remove(context.Context, relay.Key) error { return nil }

// The server hands back what it was given, so it must take exactly what the schemas allow.
func TestXCAPJudgesDocumentsAsXmllintDoes(t *testing.T) {
	const entry, name, status = `<entry uri="sip:a@example.org"`, "<display-name>n</display-name>", "<s:consent-status>granted</s:consent-status>"
	for _, content := range []string{
		``, `text`, `<![CDATA[text]]>`, `<!-- c --><?p?>`, name, name + name, entry + `/>` + name, `<x:a/>` + name,
		`<list/>` + entry + `/><list/>`, `<x:a/><list/>`, `<list/><x:a>t<entry/></x:a><x:a/>`, `<a/>`, `<a xmlns=""/>`, `<resource-lists/>`,
		`<list x:a="1" xml:lang="en-GB"/>`, `<list a="1"/>`, `<list xmlns:r="urn:ietf:params:xml:ns:resource-lists" r:name="1"/>`,
		`<list xml:lang="not one"/>`, `<list xml:space="preserve"/>`, `<list xml:space="wide"/>`,
		`<list i:nil="true"/>`, `<list i:schemaLocation="a b"/>`,
		`<entry/>`, entry + `>` + name + `<x:a/></entry>`, entry + `><x:a/>` + name + `</entry>`, entry + `><list/></entry>`, entry + ` name="n"/>`,
		`<entry-ref/>`, `<entry-ref ref="a/b">` + name + `</entry-ref>`, `<external anchor="https://example.com/a"/>`,
		`<display-name xml:lang="de"/>`, `<display-name x:a="1"/>`, `<display-name><x:a/></display-name>`,
		entry + `>` + status + `</entry>`, entry + `><s:consent-status> granted</s:consent-status></entry>`, `<s:consent-status>late</s:consent-status>`,
		`<x:a><x:b xml:lang="not one"/></x:a>`, `<x:a><resource-lists><a/></resource-lists></x:a>`, `<x:a><s:consent-status a="1">granted</s:consent-status></x:a>`,
	} {
		document := `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:x="urn:example" xmlns:s="urn:ietf:params:xml:ns:consent-status"
			xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><list name="friends">` + content + `</list></resource-lists>`
		server, err := xcap.New(schemaRelay{}, "example.com", func(*http.Request) (sipmsg.Identity, bool) {
			return sipmsg.MustParseIdentity("sip:alice@example.com"), true
		}, xcap.Config{})
		require.NoError(t, err)
		req := httptest.NewRequest("PUT", "https://example.com"+xcapIndex, strings.NewReader(document))
		req.Header.Set("Content-Type", consent.ListsType)
		res := httptest.NewRecorder()
		server.ServeHTTP(res, req)

		complaint := schemaComplaint(t, "pending-additions.xsd", []byte(document))
		assert.Equal(t, complaint == "", res.Code < 300, "%s\n%s%s", content, complaint, res.Body)
		assert.Equal(t, complaint != "", strings.Contains(res.Body.String(), "<schema-validation-error"), content)
	}
}
