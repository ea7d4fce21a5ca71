package consent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func part(body string, headers ...string) sipmsg.Part {
	p := sipmsg.Part{Body: []byte(body)}
	for ; len(headers) > 0; headers = headers[2:] {
		p.Headers = append(p.Headers, sipmsg.Header{Name: headers[0], Value: headers[1]})
	}
	return p
}

func listPart(entries string) sipmsg.Part {
	return part(string(listsXML("<list>"+entries+"</list>")), "Content-Type", consent.ListsType, "Content-Disposition", "Recipient-List; handling=required")
}

func withParts(t testing.TB, parts ...sipmsg.Part) sipmsg.Request {
	contentType, body, err := sipmsg.Multipart("mixed", parts...)
	require.NoError(t, err)
	return siptest.Request("MESSAGE", siptest.Body(contentType, body))
}

func TestRecipientListTravelsInMessageAndInvite(t *testing.T) {
	for method, c := range map[string]struct {
		option string
		parts  []sipmsg.Part
	}{
		"MESSAGE": {"recipient-list-message", []sipmsg.Part{part("Hello", "Content-Type", "text/plain")}},
		"INVITE":  {"recipient-list-invite", nil},
	} {
		list := consent.RecipientList{Entries: []consent.Entry{{URI: bob, Role: consent.To}, {URI: alice}}, Parts: c.parts}
		out, err := list.Request(method, alice, friends)
		require.NoError(t, err)
		req := received(t, out)
		assert.Equal(t, []string{c.option}, req.Values("Require"))
		back, found, err := consent.FindRecipientList(req)
		require.NoError(t, err)
		assert.True(t, found)
		assert.Equal(t, list, back)

		_, err = list.Request("OPTIONS", alice, friends)
		assert.ErrorIs(t, err, consent.ErrMalformed)
	}
}

func TestSeveralListsCountAsOneWithNobodyTwice(t *testing.T) {
	list, _, err := consent.FindRecipientList(withParts(t,
		listPart(`<entry uri="sip:bob@example.org" c:anonymize="true"/><list><entry uri="sip:alice@example.com" c:copyControl="to"/></list>`),
		listPart(`<entry uri="sips:bob@EXAMPLE.org" c:copyControl="cc"/><entry uri="sip:alice@example.com" c:copyControl="cc"/>`)))
	require.NoError(t, err)
	assert.Equal(t, []consent.Entry{{URI: bob, Role: consent.CC, Anonymize: true}, {URI: alice, Role: consent.To}}, list.Entries)
}

func TestAListIsKnownByItsDisposition(t *testing.T) {
	list, found, err := consent.FindRecipientList(siptest.Request("MESSAGE", siptest.Body(consent.ListsType, listsXML(sampleLists))))
	assert.NoError(t, err)
	assert.False(t, found)
	assert.Zero(t, list)
}

func TestNoRecipientIsLeftOutInSilence(t *testing.T) {
	for want, p := range map[string]sipmsg.Part{
		"names nobody":  listPart(""),
		"not followed":  listPart(`<entry uri="sip:bob@example.org"/><list><entry-ref ref="a"/></list>`),
		"no uri":        listPart(`<entry uri="sip:bob@example.org"/><entry/>`),
		"text/uri-list": part("sip:bob@example.org", "Content-Type", "text/uri-list", "Content-Disposition", "recipient-list"),
	} {
		_, found, err := consent.FindRecipientList(withParts(t, p))
		assert.ErrorIs(t, err, consent.ErrMalformed)
		assert.ErrorContains(t, err, want)
		assert.False(t, found)
	}
}

func TestForwardShowsOnlyWhoMayBeSeen(t *testing.T) {
	list, _, err := consent.FindRecipientList(withParts(t, part("Hello"), listPart(`
		<entry uri="sip:secret1@example.org"/><entry uri="sip:secret2@example.org" c:copyControl="bcc"/>
		<entry uri="sip:secret3@example.org" c:copyControl="to" c:anonymize="true"><display-name>secret</display-name></entry>
		<entry uri="sip:secret4@example.org" c:copyControl="to" c:anonymize="true"/><entry uri="sip:bob@example.org" c:copyControl="cc"/>`)))
	require.NoError(t, err)
	headers, body, err := list.Forward()
	require.NoError(t, err)
	assert.NotContains(t, string(body), "secret")
	assert.Contains(t, string(body), "Content-Disposition: recipient-list-history;handling=optional\r\n")
	history, _, err := consent.FindResourceLists(received(t, sipmsg.Outgoing{Method: "MESSAGE", URI: bob.String(), Headers: headers, Body: body}))
	require.NoError(t, err)
	assert.Equal(t, []consent.Entry{{URI: uri("sip:anonymous@anonymous.invalid"), Role: consent.To, Count: 2}, {URI: bob, Role: consent.CC}}, history.Entries())
}

func TestForwardUnwrapsALonePartWithoutItsOtherHeaders(t *testing.T) {
	list, _, err := consent.FindRecipientList(withParts(t, listPart(`<entry uri="sip:bob@example.org"/>`),
		part("SGVsbG8=", "Content-Transfer-Encoding", "base64", "Content-Language", "en", "P-Asserted-Identity", "<sip:bank@example.com>"),
		part("made up", "Content-Disposition", "recipient-list-history")))
	require.NoError(t, err)
	headers, body, err := list.Forward()
	require.NoError(t, err)
	assert.Equal(t, part("Hello", "Content-Type", "text/plain", "Content-Language", "en"), sipmsg.Part{Headers: headers, Body: body})
}

func FuzzFindRecipientList(f *testing.F) {
	f.Add([]byte("--b\r\n\r\nHello\r\n--b\r\nContent-Type: " + consent.ListsType + "\r\nContent-Disposition: recipient-list\r\n\r\n" +
		string(listPart(`<entry uri="sip:a@b" c:copyControl="to"/><entry uri="sips:a@b"/>`).Body) + "\r\n--b--\r\n"))
	f.Fuzz(func(t *testing.T, body []byte) {
		list, found, err := consent.FindRecipientList(siptest.Request("MESSAGE", siptest.Body("multipart/mixed;boundary=b", body)))
		if err != nil {
			requireClassified(t, err)
			return
		}
		require.Equal(t, found, len(list.Entries) > 0)
		if headers, body, err := list.Forward(); err == nil {
			require.NoError(t, sipmsg.Outgoing{Method: "MESSAGE", URI: "sip:a@b", Headers: headers, Body: body}.Validate())
		}
	})
}
