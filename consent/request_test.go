package consent_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// received returns a request as it arrives after a trip as bytes.
func received(t require.TestingT, out sipmsg.Outgoing) *sipmsg.RawRequest {
	require.NoError(t, out.Validate())
	sent, err := sipmsg.NewRequest(out, sipmsg.Origin{})
	require.NoError(t, err)
	req, err := sipmsg.ParseRequest(sent.AppendTo(nil), sipmsg.Origin{})
	require.NoError(t, err)
	return req
}

func message(t testing.TB, name string) sipmsg.Message {
	t.Helper()
	m, err := sipmsg.Parse([]byte(fixture(t, name)))
	require.NoError(t, err)
	return m
}

func TestRequestHasTextForPeopleAndThenTheDocument(t *testing.T) {
	out, err := document(sampleRule()).Request(friends, bob, "")
	require.NoError(t, err)
	req := received(t, out)
	assert.Equal(t, "MESSAGE sip:bob@example.org", req.Method()+" "+req.RequestURI())
	parts, err := sipmsg.Parts(req)
	require.NoError(t, err)
	require.Len(t, parts, 2)
	assert.Equal(t, []string{"text/plain", consent.DocumentType}, []string{parts[0].MediaType(), parts[1].MediaType()})
	assert.Equal(t, "May we pass on to <sip:bob@example.org> the calls and messages that anyone sends to <sip:friends@example.net>?\r\n"+
		"To agree, use <sips:grant-k3@example.net> or <https://example.net/g?t=k3&v=1>\r\n"+
		"To refuse, now or later, use <sips:deny-p9@example.net>\r\n", string(parts[0].Body))

	out, err = document(sampleRule()).Request(friends, bob, "Dürfen wir?\r\n--\nDanke")
	require.NoError(t, err)
	assert.Contains(t, string(out.Body), "\r\n\r\nDürfen wir?\r\n--\r\nDanke\r\n")
}

func TestFindDocument(t *testing.T) {
	for _, m := range []sipmsg.Message{message(t, "request.sip"), siptest.Request("MESSAGE", siptest.Body("Application/Auth-Policy+XML", edited(t)))} {
		doc, found, err := consent.FindDocument(m)
		require.NoError(t, err)
		assert.True(t, found)
		assert.Equal(t, document(sampleRule()), doc)
	}
	_, found, err := consent.FindDocument(siptest.Message("hello"))
	assert.NoError(t, err)
	assert.False(t, found)

	for _, contentType := range []string{consent.DocumentType, "multipart/mixed"} {
		_, found, err = consent.FindDocument(siptest.Request("MESSAGE", siptest.Body(contentType, []byte("<"))))
		assert.ErrorIs(t, err, consent.ErrMalformed)
		assert.False(t, found)
	}
}

func TestAnswersAreEmptyPublishesToTheSafestURI(t *testing.T) {
	rule := sampleRule()
	rule.Grant = uris("https://example.net/g", "sip:g@example.net", "sips:g@example.net")
	rule.Deny = uris("https://example.net/d", "sip:d@example.net?Subject=planted")
	grant, err := rule.GrantRequest(bob)
	require.NoError(t, err)
	deny, err := rule.DenyRequest(bob)
	require.NoError(t, err)
	for want, out := range map[string]sipmsg.Outgoing{"sips:g@example.net": grant, "sip:d@example.net": deny} {
		req := received(t, out)
		assert.Equal(t, "PUBLISH "+want, req.Method()+" "+req.RequestURI())
		assert.True(t, strings.HasPrefix(req.Values("From")[0], "<sip:bob@example.org>;tag="))
		assert.Empty(t, req.Body())
	}

	_, err = rule.GrantRequest(sipmsg.URI{})
	assert.ErrorIs(t, err, consent.ErrMalformed)
	rule.Deny = rule.Deny[:1]
	_, err = rule.DenyRequest(bob)
	assert.ErrorContains(t, err, "no SIP or SIPS URI")
}

func TestNonceMustMakeATagAndABoundary(t *testing.T) {
	doc, self := must(consent.ParseDocument(edited(t))), must(sipmsg.ParseURI("sip:a@example.com"))
	for _, nonce := range []string{"", "a b", "a\r\nVia: x", strings.Repeat("a", 71), "inText"} {
		_, err := doc.RequestWithNonce(self, self, "--inText", nonce)
		assert.ErrorIs(t, err, consent.ErrMalformed, nonce)
	}
}
