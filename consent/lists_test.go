package consent_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func listsXML(content string) []byte {
	return []byte(`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:s="urn:ietf:params:xml:ns:consent-status"
		xmlns:c="urn:ietf:params:xml:ns:copycontrol" xmlns:x="urn:example">` + content + `</resource-lists>`)
}

const sampleLists = `<list name="friends" x:colour="red"><display-name xml:lang="en">Friends &amp; family</display-name>
	<list name="work"><entry uri="sip:alice@example.com" c:copyControl="cc" c:anonymize="1" c:count="2"/></list>
	<entry uri=" sip:bob@example.org "><display-name>Bob</display-name><s:consent-status> waiting
	</s:consent-status><x:consent-status>granted</x:consent-status></entry>
	<entry-ref ref="a/b"/><external anchor="https://example.com/l"/><x:entry uri="sip:no@example.com"/></list>`

func TestResourceListsCarryStates(t *testing.T) {
	lists, found, err := consent.FindResourceLists(siptest.Request("NOTIFY", siptest.Body(consent.ListsType, listsXML(sampleLists))))
	require.NoError(t, err)
	require.True(t, found)
	entries := []consent.Entry{{URI: bob, DisplayName: "Bob", State: consent.Waiting}, {URI: alice, Role: consent.CC, Anonymize: true, Count: 2}}
	assert.Equal(t, []consent.List{{
		Name: "friends", DisplayName: "Friends & family", Entries: entries[:1], Lists: []consent.List{{Name: "work", Entries: entries[1:]}},
		EntryRefs: []string{"a/b"}, Externals: []string{"https://example.com/l"},
	}}, lists.Lists)
	assert.Equal(t, entries, lists.Entries())
}

func TestMalformedListsNameTheirFault(t *testing.T) {
	const granted = "<s:consent-status>granted</s:consent-status>"
	for entry, want := range map[string]string{
		`<entry/>`:           "line 2: <entry>: no uri",
		`<entry uri="bob"/>`: `"bob"`,
		`<entry uri="sip:a@b"><s:consent-status>maybe</s:consent-status></entry>`: `"maybe" is no state`,
		`<entry uri="sip:a@b">` + granted + granted + `</entry>`:                  "only one",
		`<entry uri="sip:a@b" c:copyControl="all"/>`:                              "copyControl",
		`<entry uri="sip:a@b" c:anonymize="yes"/>`:                                "anonymize",
		`<entry uri="sip:a@b" c:count="-1"/>`:                                     "count",
		`<list><external/></list>`:                                                "no anchor",
	} {
		lists, err := consent.ParseResourceLists(listsXML("<list>" + entry + "</list>"))
		assert.ErrorIs(t, err, consent.ErrMalformed)
		assert.ErrorContains(t, err, want)
		assert.Zero(t, lists)
	}
}

func TestListsThatCouldNotBeReadAreNotWritten(t *testing.T) {
	for _, list := range []consent.List{
		{Entries: []consent.Entry{{}}}, {Entries: []consent.Entry{{URI: bob, State: "maybe"}}},
		{Entries: []consent.Entry{{URI: bob, Role: "all"}}}, {Externals: []string{""}}, {DisplayName: "\x00"},
	} {
		_, err := consent.ResourceLists{Lists: []consent.List{{Lists: []consent.List{list}}}}.Marshal()
		assert.ErrorIs(t, err, consent.ErrMalformed, list)
	}
}

func TestStates(t *testing.T) {
	for name, final := range map[string]bool{"pending": false, "waiting": false, "error": true, "denied": true, "granted": true} {
		state, err := consent.ParseState(name)
		require.NoError(t, err)
		assert.Equal(t, name, state.String())
		assert.Equal(t, final, state.Final(), name)
	}
	_, err := consent.ParseState("")
	assert.ErrorIs(t, err, consent.ErrMalformed)
}

func TestBothNamesOfTheEventPackage(t *testing.T) {
	for event, want := range map[string]bool{"consent-pending-additions": true, "pending-additions ;id=1": true, "presence": false, "": false} {
		assert.Equal(t, want, consent.IsEventPackage(event), event)
	}
}

func anyList(depth int) *rapid.Generator[consent.List] {
	text := rapid.StringMatching(`[a-zé<&" \r\n]{0,8}`)
	entry := rapid.Custom(func(t *rapid.T) consent.Entry {
		return consent.Entry{
			URI: anyURI.Draw(t, ""), DisplayName: text.Draw(t, ""), Anonymize: rapid.Bool().Draw(t, ""), Count: rapid.IntRange(0, 2).Draw(t, ""),
			State: rapid.SampledFrom([]consent.State{"", consent.Pending, consent.Waiting, consent.Error, consent.Denied, consent.Granted}).Draw(t, ""),
			Role:  rapid.SampledFrom([]consent.Role{"", consent.To, consent.CC, consent.BCC}).Draw(t, ""),
		}
	})
	return rapid.Custom(func(t *rapid.T) consent.List {
		l := consent.List{Name: text.Draw(t, ""), DisplayName: text.Draw(t, ""), Entries: some(entry).Draw(t, "")}
		l.EntryRefs, l.Externals = some(anyDomain).Draw(t, ""), some(anyDomain).Draw(t, "")
		if depth > 0 {
			l.Lists = some(anyList(depth-1)).Draw(t, "")
		}
		return l
	})
}

func requireListsSurvive(t require.TestingT, lists consent.ResourceLists) {
	data, err := lists.Marshal()
	require.NoError(t, err)
	back, err := consent.ParseResourceLists(data)
	require.NoError(t, err)
	require.Equal(t, lists, back)
}

func TestResourceListsRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		requireListsSurvive(t, consent.ResourceLists{Lists: some(anyList(1)).Draw(t, "lists")})
	})
}

func FuzzParseResourceLists(f *testing.F) {
	f.Add(listsXML(sampleLists))
	f.Fuzz(func(t *testing.T, data []byte) {
		lists, err := consent.ParseResourceLists(data)
		if err != nil {
			requireClassified(t, err)
			return
		}
		requireListsSurvive(t, lists)
	})
}

func TestEntryMayBePercentEncodedWhole(t *testing.T) {
	lists := must(consent.ParseResourceLists(listsXML(`<list><entry uri="sip%3Abob%40example.org"/><entry uri="sip:a%40b@example.org"/></list>`)))
	assert.Equal(t, "sip:bob@example.org", lists.Entries()[0].URI.String())
	assert.Equal(t, "sip:a%40b@example.org", lists.Entries()[1].URI.String())
}
