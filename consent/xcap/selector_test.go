package xcap_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

const (
	a, b   = `<list name="a"/>`, `<list name='b/"&amp;]' x:k="v"/>`
	ref    = `<entry-ref ref="r"/>`
	bindsY = "?other(x)xmlns(y=urn:example)"
)

// sample has no entry, so that one request can put it.
var sample = lists(list("friends", " ", a, " ", b, "<!-- c -->", ref, " "))

func withSample(t testing.TB) *site {
	s := newSite(t, xcap.Config{})
	s.expect("201", "PUT", index, sample)
	return s
}

func TestGetServesEveryKindOfSelector(t *testing.T) {
	s := withSample(t)
	for selector, want := range map[string][2]string{
		"resource-lists":                          {elementType, sample},
		"*/*/entry-ref":                           {elementType, ref},
		friends + "/list[2]":                      {elementType, b},
		friends + "/*[3]":                         {elementType, ref},
		friends + `/list[1][@name='a']`:           {elementType, a},
		friends + `/list[@name="b/&quot;&amp;]"]`: {elementType, b},
		friends + `/*[@y:k="v"]` + bindsY:         {elementType, b},
		friends + "/list[2]/@name":                {attributeType, `b/"&amp;]`},
		friends + "/list[2]/@y:k" + bindsY:        {attributeType, "v"},
		friends + "/namespace::*":                 {"application/xcap-ns+xml", `<list xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:x="urn:example"/>`},
		"r:resource-lists/list/@name?xmlns(r=urn:ietf:params:xml:ns:resource-lists)": {attributeType, "friends"},
	} {
		res := s.expect("200", "GET", node(selector), "")
		assert.Equal(t, want, [2]string{res.Header().Get("Content-Type"), res.Body.String()}, selector)
	}
	s.expect("200", "GET", index+"/%7E%7E/resource-lists", "")
}

var edits = []struct{ method, selector, body, outcome, old, new string }{
	{"PUT", `/list[@name="n"]`, `<list name="n"/>`, "201", b, b + `<list name="n"/>`},
	{"PUT", `/list[3]`, `<list/>`, "201", b, b + `<list/>`},
	{"PUT", `/list[1][@name="n"]`, `<list name="n"/>`, "201", a, `<list name="n"/>` + a},
	{"PUT", `/*[2][@ref="n"]`, `<entry-ref ref="n"/>`, "201", a, a + `<entry-ref ref="n"/>`},
	{"PUT", `/*[@name="n"]`, `<list name="n"/>`, "201", ref + " ", ref + ` <list name="n"/>`},
	{"PUT", `/y:z` + bindsY, `<x:z>t</x:z>`, "201", ref + " ", ref + ` <x:z>t</x:z>`},
	{"PUT", `/list[1]/display-name`, `<display-name>é</display-name>`, "201", a, `<list name="a"><display-name>é</display-name></list>`},
	{"PUT", `/list[1]`, `<list xmlns:x="urn:example"/>`, "200", a, `<list xmlns:x="urn:example"/>`},
	{"PUT", `/list[2]/@name`, `'&lt;"`, "200", `'b/"&amp;]'`, `"'&lt;&quot;"`},
	{"PUT", `/list[1]/@y:k` + bindsY, "w", "201", a, `<list x:k="w" name="a"/>`},
	{"PUT", `/list[1]/@z:k?xmlns(z=urn:new^))`, "w", "201", a, `<list xmlns:ns1="urn:new)" ns1:k="w" name="a"/>`},
	{"PUT", `/list[1]/@xml:lang`, "en", "201", a, `<list xml:lang="en" name="a"/>`},
	{"DELETE", `/list[2]`, "", "200", b, ""},
	{"DELETE", `/list[1]/@name`, "", "200", a, "<list/>"},
}

func TestEditsChangeExactlyWhatTheySelect(t *testing.T) {
	for _, c := range edits {
		s := withSample(t)
		s.expect(c.outcome, c.method, node(friends+c.selector), c.body)
		assert.Equal(t, strings.Replace(sample, c.old, c.new, 1), s.document(), c.selector)
	}
}

func TestRefusalsHaveTheErrorsOfTheRFC(t *testing.T) {
	s := withSample(t)
	in := func(selector string) string { return node(friends + selector) }
	for _, c := range [][4]string{
		{"404", "GET", "/xcap-root/pres-rules/users/sip:alice@example.com/index"},
		{"404", "GET", "/xcap-root/resource-lists/global/index"},
		{"404", "GET", "/elsewhere/resource-lists/users/sip:alice@example.com/index"},
		{"404", "PUT", home + "a%00", lists("")},
		{"404", "DELETE", index + "/~~"},
		{"404", "DELETE", in("/")},
		{"404", "GET", in("/list")},
		{"404", "GET", in("/list[0]")},
		{"404", "GET", in("/list[last()]")},
		{"404", "GET", in("/text()")},
		{"404", "GET", in("/@absent")},
		{"404", "GET", node(`*[@xmlns="urn:ietf:params:xml:ns:resource-lists"]`)},
		{"404", "DELETE", in("/entry")},
		{"400", "GET", in("/x:z")},
		{"405", "POST", index},
		{"405", "PUT", in("/namespace::*")},
		{"409 no-parent", "PUT", home + "folder/index", lists("")},
		{"409 no-parent", "PUT", home + "absent/~~/resource-lists/list", a},
		{"409 no-parent", "PUT", in("/list[9]/entry"), entry("bob")},
		{"409 no-parent", "PUT", in("/list/@name"), "n"},
		{"409 not-well-formed", "PUT", index, ""},
		{"409 not-well-formed", "PUT", index, "<!DOCTYPE a>" + lists("")},
		{"409 not-utf-8", "PUT", index, lists(list("caf\xe9"))},
		{"409 not-xml-frag", "PUT", in("/entry"), "<entry"},
		{"409 not-xml-frag", "PUT", in("/entry"), ""},
		{"409 not-xml-frag", "PUT", in("/list[1]"), ""},
		{"409 not-xml-frag", "PUT", in("/entry"), entry("bob") + ref},
		{"409 not-xml-frag", "PUT", in("/entry"), entry("bob") + `</list><list name="other">`},
		{"409 not-xml-att-value", "PUT", in("/list[1]/@name"), "a<b"},
		{"409 cannot-insert", "PUT", node(entryOf("bob")), entry("carol")},
		{"409 cannot-insert", "PUT", in("/list[4]"), "<list/>"},
		{"409 cannot-insert", "PUT", in("/list"), "<list/>"},
		{"409 cannot-insert", "PUT", in("/list[1]"), entry("bob")},
		{"409 cannot-insert", "PUT", in("/@name"), "renamed"},
		{"409 cannot-insert", "PUT", in("/@xmlns"), "urn:example"},
		{"409 cannot-insert", "PUT", node("other"), "<other/>"},
		{"409 cannot-delete", "DELETE", in("/list[1]")},
		{"409 schema-validation-error", "DELETE", node("resource-lists")},
		{"409 schema-validation-error", "DELETE", in("/entry-ref/@ref")},
		{"409 schema-validation-error", "PUT", in("/display-name"), "<display-name/>"},
		{"409 schema-validation-error", "PUT", index, "<resource-lists/>"},
		{"409 schema-validation-error", "PUT", index, lists(entry("bob"))},
		{"409 schema-validation-error", "PUT", index, lists("<list>text</list>")},
		{"409 schema-validation-error", "PUT", index, lists(`<list colour="red"/>`)},
		{"409 schema-validation-error", "PUT", index, lists(`<list><x:a><x:b xml:space="wide"/></x:a></list>`)},
		{"409 schema-validation-error", "PUT", index, lists(`<list><x:a><resource-lists><a/></resource-lists></x:a></list>`)},
		{"409 schema-validation-error", "PUT", index, lists(`<list><consent-status xmlns="urn:ietf:params:xml:ns:consent-status"/></list>`)},
		{"409 uniqueness-failure", "PUT", in("/list[3]"), a},
		{"409 uniqueness-failure", "PUT", in(""), list("friends", entry("bob"), entry("bob"))},
		{"409 constraint-failure", "PUT", in("/entry"), `<entry uri="bob"/>`},
		{"409 constraint-failure", "PUT", in("/entry-ref"), `<entry-ref ref="/r"/>`},
		{"409 constraint-failure", "PUT", in("/external"), `<external anchor="sip:a@b"/>`},
		{"409 constraint-failure", "PUT", index, lists("<list>" + entry("bob") + "</list>")},
	} {
		s.expect(c[0], c[1], c[2], c[3])
		require.Equal(t, sample, s.document(), c)
	}
	s.expect("415", "PUT", index, sample, "Content-Type", "text/xml")
	s.expect("415", "PUT", in("/entry"), entry("bob"), "Content-Type", consent.ListsType)
	assert.Equal(t, "GET, HEAD", s.expect("405", "DELETE", in("/namespace::*"), "").Header().Get("Allow"))
	assert.Empty(t, s.recipients("friends"))
}

func TestAUniquenessFailureSelectsTheCulprit(t *testing.T) {
	res := withSample(t).expect("409 uniqueness-failure", "PUT", node(friends+"/list[3]"), a)
	assert.Contains(t, res.Body.String(), `<exists field="resource-lists/*%5B1%5D/*%5B3%5D/@name"/>`)
}

func TestAPartyCannotBeMovedToAnotherURI(t *testing.T) {
	s := newSite(t, xcap.Config{}).withFriends("+12025550100")
	const elsewhere = `<entry uri="sip:+12025550100@example.net"/>`
	s.expect("409 constraint-failure", "PUT", node(friends+"/entry"), elsewhere)
	s.expect("409 constraint-failure", "PUT", node(friends+"/entry[2]"), elsewhere)
}

// requireAgreement checks that the relay has a permission for each entry of "friends", and no other.
func (s *site) requireAgreement(t require.TestingT) {
	var want []string
	if res := s.do("GET", index, ""); res.Code != 404 {
		doc, err := consent.ParseResourceLists(res.Body.Bytes())
		require.NoError(t, err)
		for _, l := range doc.Lists {
			for _, e := range (consent.ResourceLists{Lists: []consent.List{l}}).Entries() {
				if l.Name == "friends" && !slices.Contains(want, e.URI.User()) {
					want = append(want, e.URI.User())
				}
			}
		}
	}
	require.ElementsMatch(t, want, s.recipients("friends"))
}

func TestAGetReturnsWhatWasPutAndTheRelayFollows(t *testing.T) {
	steps := rapid.SampledFrom([]string{"", "/entry", "/entry[1]", "/entry[2]", "/*[3]", "/list", "/list/entry", `/entry[@uri="sip:bob@example.org"]`})
	bodies := rapid.SampledFrom([]string{entry("bob"), entry("carol"), entry("dave"), a, list("friends"), list("friends", entry("bob"))})
	testenv.Property(t, func(r *rapid.T) {
		s := newSite(t, xcap.Config{}).withFriends()
		for range 12 {
			uri, body, before := node(friends+steps.Draw(r, "selector")), bodies.Draw(r, "body"), s.document()
			switch method := rapid.SampledFrom([]string{"PUT", "PUT", "DELETE"}).Draw(r, "method"); {
			case s.do(method, uri, body).Code > 299:
				require.Equal(r, before, s.document())
			case method == "PUT":
				require.Equal(r, body, s.do("GET", uri, "").Body.String())
			default:
				require.Equal(r, 404, s.do("GET", uri, "").Code)
			}
			s.requireAgreement(r)
		}
	})
}

func TestMemoryGrowsLinearly(t *testing.T) {
	for _, piece := range []string{"<list/>", "<list><display-name/><x:a x:b=''/></list>"} {
		testenv.Growth(t, 1000, func(n int) func() {
			s, text := withSample(t), lists(list("friends", strings.Repeat(piece, n)))
			return func() { s.expect("200", "PUT", index, text) }
		})
	}
}

func FuzzServer(f *testing.F) {
	for _, c := range edits {
		selector, query, _ := strings.Cut(friends+c.selector, "?")
		f.Add(c.method == "PUT", selector, query, c.body)
	}
	f.Add(true, entryOf("bob"), "", entry("bob"))
	f.Fuzz(func(t *testing.T, put bool, selector, query, body string) {
		s, method := withSample(t), map[bool]string{true: "PUT", false: "DELETE"}[put]
		uri := (&url.URL{Path: index + "/~~/" + selector, RawQuery: url.PathEscape(query)}).String()
		res := s.do(method, uri, body)
		require.Less(t, res.Code, 500)
		if res.Code > 299 {
			require.NotEqual(t, "409", res.outcome(), "a conflict has a report")
			require.Equal(t, sample, s.document())
			return
		}
		require.Equal(t, put, s.do("GET", uri, "").Code == 200)
		require.Equal(t, 200, s.do("PUT", index, s.document()).Code)
		s.requireAgreement(t)
	})
}
