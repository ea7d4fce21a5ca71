package consent_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func uri(text string) sipmsg.URI {
	u, err := sipmsg.ParseURI(text)
	if err != nil {
		panic(err)
	}
	return u
}

func uris(texts ...string) []sipmsg.URI {
	var all []sipmsg.URI
	for _, text := range texts {
		all = append(all, uri(text))
	}
	return all
}

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return string(data)
}

// edited returns permission.xml with pairs of old and new text swapped.
func edited(t testing.TB, pairs ...string) []byte {
	t.Helper()
	text := fixture(t, "permission.xml")
	for i := 0; i < len(pairs); i += 2 {
		require.Contains(t, text, pairs[i])
	}
	return []byte(strings.NewReplacer(pairs...).Replace(text))
}

var (
	alice   = uri("sip:alice@example.com")
	bob     = uri("sip:bob@example.org")
	friends = uri("sip:friends@example.net")
)

// sampleRule is the rule in permission.xml.
func sampleRule() consent.Rule {
	return consent.Rule{
		ID: "r1", Sender: consent.Any(), Target: consent.One(friends), Recipient: consent.One(bob),
		Grant: uris("sips:grant-k3@example.net", "https://example.net/g?t=k3&v=1"), Deny: uris("sips:deny-p9@example.net"),
	}
}

func document(rules ...consent.Rule) consent.Document { return consent.Document{Rules: rules} }

func TestDocumentReadsTheSameHoweverItIsWritten(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(edited(t, "UTF-8", "UTF-16"))
	require.NoError(t, err)
	for name, data := range map[string][]byte{
		"plain":                 edited(t),
		"space before grant":    []byte(fixture(t, "space-before-grant.xml")),
		"other prefixes":        edited(t, "cp:", "x:", "xmlns:cp", "xmlns:x"),
		"UTF-16":                utf16,
		"a mark and CRLF":       append([]byte("\uFEFF"), edited(t, "\n", "\r\n")...),
		"space around a URI":    edited(t, `"sips:deny-p9@example.net"`, "\" sips:deny-p9@example.net\n\""),
		"an id with no scheme":  edited(t, "sip:bob", "bob"),
		"no identity condition": edited(t, "<cp:identity><cp:many/></cp:identity>", ""),
	} {
		t.Run(name, func(t *testing.T) {
			doc, err := consent.ParseDocument(data)
			require.NoError(t, err)
			assert.Equal(t, document(sampleRule()), doc)
		})
	}
}

func TestValiditySphereAndExtensionsAreIgnored(t *testing.T) {
	doc, err := consent.ParseDocument(edited(t,
		"</cp:conditions>", `<cp:validity><cp:from>2001-01-01T00:00:00Z</cp:from><cp:until>2002-01-01T00:00:00Z</cp:until></cp:validity>
			<cp:sphere value="work"/><recipient xmlns="urn:example"><cp:many/></recipient></cp:conditions>`,
		"</cp:actions>", `<trans-handling perm-uri="sip:x@example.net">defer</trans-handling><novel/></cp:actions>`))
	require.NoError(t, err)
	assert.Equal(t, document(sampleRule()), doc)
	assert.True(t, doc.Covers(consent.Translation{Target: friends, Recipient: bob}))
}

func TestAnIDThatIsNoURIMatchesNobody(t *testing.T) {
	for _, condition := range []string{`<cp:one id="zoë@example.com"/>`, `<cp:one id="alice"/>`, `<group xmlns="urn:example"/>`} {
		doc, err := consent.ParseDocument(edited(t, "<cp:many/>", condition))
		require.NoError(t, err)
		assert.Zero(t, doc.Rules[0].Sender, condition)
		assert.False(t, doc.Covers(consent.Translation{Sender: uris("sip:zoë@example.com"), Target: friends, Recipient: bob}))
	}
}

func TestMalformedDocumentsNameTheirFault(t *testing.T) {
	const recipient = `<cp:one id="sip:bob@example.org"/>`
	for _, c := range []struct {
		data []byte
		want string
	}{
		{[]byte(fixture(t, "any-recipient.xml")), "line 3: <rule>: the recipient is a wildcard"},
		{edited(t, recipient, recipient+`<cp:many domain="example.org"/>`), "wildcard"},
		{edited(t, "<recipient>"+recipient+"</recipient>", ""), "wildcard"},
		{edited(t, recipient, ""), "no recipient"},
		{[]byte(fixture(t, "no-deny-uri.xml")), "no deny URI"},
		{edited(t, ">grant<", ">Grant<"), "no grant URI"},
		{edited(t, "deny-p9", "grant-k3"), "both grants and denies"},
		{edited(t, `perm-uri="sips:deny-p9@example.net"`, ""), "line 10: <trans-handling>: no perm-uri"},
		{edited(t, "sips:deny-p9@example.net", "sips:a@b&#13;&#10;X: y"), "perm-uri"},
		{edited(t, "<target>", "<target/><target>"), "only one"},
		{edited(t, "<cp:actions>", "<cp:conditions/><cp:actions>"), "more than one"},
		{edited(t, "<cp:many/>", `<cp:one id="sip:a@example.com" domain="example.com"/>`), "no domain"},
		{edited(t, "<cp:many/>", `<cp:many domain=""/>`), "not a domain"},
		{edited(t, "<cp:many/>", `<cp:many><cp:except id="zoë@example.com"/></cp:many>`), "<except>"},
		{edited(t, "ns:common-policy", "ns:other"), "the root must be <ruleset>"},
		{edited(t, "<cp:ruleset", "<!DOCTYPE x><cp:ruleset"), "DOCTYPE"},
		{edited(t, "cp:rule ", "cp:x ", "cp:rule>", "cp:x>"), "no rule"},
	} {
		doc, err := consent.ParseDocument(c.data)
		assert.ErrorIs(t, err, consent.ErrMalformed)
		assert.ErrorContains(t, err, c.want)
		assert.Zero(t, doc)
	}
}

func TestMarshalWritesTheCanonicalForm(t *testing.T) {
	rule := sampleRule()
	rule.ID = ""
	data, err := document(rule).Marshal()
	require.NoError(t, err)
	for _, want := range []string{`<cp:rule id="r1">`, `<cp:one id="sip:bob@example.org"/>`, `t=k3&amp;v=1">grant</`, `">deny</`} {
		assert.Contains(t, string(data), want)
	}
}

func TestMarshalRefusesWhatWouldBeMisread(t *testing.T) {
	for want, edit := range map[string]func(*consent.Rule){
		"wildcard":             func(r *consent.Rule) { r.Recipient = consent.Any() },
		"Sender names nobody":  func(r *consent.Rule) { r.Sender = consent.Condition{} },
		"Target has an empty":  func(r *consent.Rule) { r.Target = consent.One(sipmsg.URI{}) },
		"Sender has a domain":  func(r *consent.Rule) { r.Sender.Many[0].ExceptDomains = []string{""} },
		"no deny URI":          func(r *consent.Rule) { r.Deny = nil },
		"empty grant or deny":  func(r *consent.Rule) { r.Grant[0] = sipmsg.URI{} },
		"starts with a letter": func(r *consent.Rule) { r.ID = "1" },
		"two rules":            func(r *consent.Rule) { r.ID = "r1" },
		"not UTF-8":            func(r *consent.Rule) { r.Recipient = consent.One(uri("sip:\xff@example.org")) },
	} {
		rule := sampleRule()
		rule.ID = "r2"
		edit(&rule)
		data, err := document(sampleRule(), rule).Marshal()
		assert.ErrorIs(t, err, consent.ErrMalformed)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, data)
	}
}

var (
	anyURI    = rapid.Map(rapid.StringMatching(`sips?:[a-zé&'+]{1,6}@[a-z]{1,5}\.example(;transport=tcp)?|tel:\+[0-9]{3,9}`), uri)
	anyDomain = rapid.StringMatching(`[a-zü]{1,6}\.example`)
)

// some draws up to three values, and nil for none, as the parsers return.
func some[T any](g *rapid.Generator[T]) *rapid.Generator[[]T] {
	return rapid.Map(rapid.SliceOfN(g, 0, 3), func(s []T) []T { return append([]T(nil), s...) })
}

func TestDocumentRoundTrip(t *testing.T) {
	many := rapid.Custom(func(t *rapid.T) consent.Many {
		return consent.Many{Domain: rapid.OneOf(rapid.Just(""), anyDomain).Draw(t, ""), Except: some(anyURI).Draw(t, ""), ExceptDomains: some(anyDomain).Draw(t, "")}
	})
	condition := rapid.Custom(func(t *rapid.T) consent.Condition {
		return consent.Condition{One: some(anyURI).Draw(t, ""), Many: some(many).Draw(t, "")}
	}).Filter(func(c consent.Condition) bool { return len(c.One)+len(c.Many) > 0 })
	testenv.Property(t, func(t *rapid.T) {
		var doc consent.Document
		for i := range rapid.IntRange(1, 3).Draw(t, "rules") {
			doc.Rules = append(doc.Rules, consent.Rule{
				ID: fmt.Sprint("n", i), Sender: condition.Draw(t, "sender"), Target: condition.Draw(t, "target"),
				Recipient: consent.One(anyURI.Draw(t, "recipient")),
				Grant:     append(some(anyURI).Draw(t, "grant"), alice), Deny: uris("sip:no@example.net", "https://example.net/?a&b"),
			})
		}
		message, err := doc.Request(friends, bob, "")
		require.NoError(t, err)
		back, found, err := consent.FindDocument(received(t, message))
		require.NoError(t, err)
		require.True(t, found)
		require.Equal(t, doc, back)
	})
}

func FuzzParseDocument(f *testing.F) {
	for _, name := range []string{"permission.xml", "space-before-grant.xml", "any-recipient.xml", "no-deny-uri.xml"} {
		f.Add([]byte(fixture(f, name)))
	}
	f.Add(edited(f, "<cp:many/>", `<cp:many domain="bücher.example"><cp:except id="a@b"/><cp:except domain="c"/></cp:many>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		doc, err := consent.ParseDocument(data)
		if err != nil {
			requireClassified(t, err)
			return
		}
		for _, rule := range doc.Rules {
			require.False(t, rule.Recipient.Matches(), "a recipient is never a wildcard")
		}
		// A document may be readable, yet have ids or conditions that we would not write.
		if written, err := doc.Marshal(); err == nil {
			back, err := consent.ParseDocument(written)
			require.NoError(t, err)
			require.Equal(t, strings.ToLower(doc.Text()), strings.ToLower(back.Text()))
			translation := consent.Translation{Sender: []sipmsg.URI{alice}, Target: friends, Recipient: bob}
			require.Equal(t, doc.Covers(translation), back.Covers(translation))
		}
	})
}
