package xcap_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

const (
	home    = "/xcap-root/resource-lists/users/sip:alice@example.com/"
	index   = home + "index"
	friends = `resource-lists/list[@name="friends"]`

	elementType   = "application/xcap-el+xml"
	attributeType = "application/xcap-att+xml"
)

func lists(content string) string {
	return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:x="urn:example">` + content + `</resource-lists>`
}

func list(name string, content ...string) string {
	return `<list name="` + name + `">` + strings.Join(content, "") + `</list>`
}

func entry(user string) string   { return `<entry uri="sip:` + user + `@example.org"/>` }
func entryOf(user string) string { return friends + `/entry[@uri="sip:` + user + `@example.org"]` }

// node returns the URI of a selector in Alice's index, which may end in a query.
func node(selector string) string {
	selector, query, _ := strings.Cut(selector, "?")
	return (&url.URL{Path: index + "/~~/" + selector, RawQuery: query}).String()
}

// A site is a server in front of a real relay, which never runs and so sends nothing.
type site struct {
	*xcap.Server
	t           testing.TB
	relay       *relay.Relay
	permissions relay.Store
}

// newLogin counts its own wrong passwords, so that one test does not lock the next one out.
func newLogin() func(*http.Request) (sipmsg.Identity, bool) {
	return xcap.BasicAuth("example.com", func(_, password string) bool { return password == "right" })
}

func newSite(t testing.TB, config xcap.Config) *site {
	s := &site{t: t, permissions: relay.NewMemoryStore()}
	nowhere := sipmsg.SenderFunc(func(context.Context, sipmsg.Outgoing) (sipmsg.Response, error) { return nil, errors.New("no network") })
	var err error
	s.relay, err = relay.New("example.com", s.permissions, seal.NewKeyring(), nowhere, relay.Config{})
	require.NoError(t, err)
	return s.restart(s.relay, config)
}

func (s site) restart(r xcap.Relay, config xcap.Config) *site {
	var err error
	s.Server, err = xcap.New(r, "example.com", newLogin(), config)
	require.NoError(s.t, err)
	return &s
}

type response struct{ *httptest.ResponseRecorder }

var conditionSyntax = regexp.MustCompile(`xcap-error">\s*<([a-z0-9-]+)`)

// outcome is the status, and after a 409 the condition in its report.
func (r response) outcome() string {
	if m := conditionSyntax.FindStringSubmatch(r.Body.String()); m != nil && r.Header().Get("Content-Type") == "application/xcap-error+xml" {
		return fmt.Sprint(r.Code, " ", m[1])
	}
	return fmt.Sprint(r.Code)
}

// do sends a request as Alice, with the media type that its URI calls for.
func (s *site) do(method, uri, body string, headers ...string) response {
	req := httptest.NewRequest(method, "https://example.com"+uri, strings.NewReader(body))
	req.SetBasicAuth("alice", "right")
	req.Header.Set("Content-Type", consent.ListsType+"; charset=utf-8")
	if strings.Contains(uri, "/@") {
		req.Header.Set("Content-Type", attributeType)
	} else if strings.Contains(uri, "~~") {
		req.Header.Set("Content-Type", elementType)
	}
	for ; len(headers) > 0; headers = headers[2:] {
		req.Header.Set(headers[0], headers[1])
	}
	res := response{httptest.NewRecorder()}
	s.ServeHTTP(res, req)
	return res
}

func (s *site) expect(outcome, method, uri, body string, headers ...string) response {
	s.t.Helper()
	res := s.do(method, uri, body, headers...)
	assert.Equal(s.t, outcome, res.outcome(), "%s %s %.200s\n%s", method, uri, body, res.Body)
	return res
}

func (s *site) document() string { return s.do("GET", index, "").Body.String() }

// withFriends gives Alice the list "friends" with these users.
func (s *site) withFriends(users ...string) *site {
	s.expect("201", "PUT", index, lists(list("friends")))
	for _, user := range users {
		s.expect("202", "PUT", node(entryOf(user)), entry(user))
	}
	return s
}

func address(name string) sipmsg.Identity {
	return sipmsg.MustParseIdentity("sip:" + name + "@example.com")
}

// recipients returns the users whom the relay has a permission for.
func (s *site) recipients(name string) (users []string) {
	permissions, err := s.permissions.List(context.Background(), address(name))
	require.NoError(s.t, err)
	for _, p := range permissions {
		users = append(users, p.URI.User())
	}
	return users
}

func as(user, password string) []string {
	req := httptest.NewRequest("GET", "/", nil)
	req.SetBasicAuth(user, password)
	return []string{"Authorization", req.Header.Get("Authorization")}
}

func TestADocumentIsKeptByteForByte(t *testing.T) {
	s := newSite(t, xcap.Config{})
	text := "<?xml version='1.0'?>\r\n<!-- mine -->" + lists("\n\t"+`<list name='friends' x:a="&#x41;"><x:b/></list>`)
	s.expect("404", "GET", index, "")
	s.expect("201", "PUT", index, text)
	assert.Empty(t, s.expect("200", "PUT", index, text).Body.String())
	res := s.expect("200", "GET", index, "")
	assert.Equal(t, text, res.Body.String())
	assert.Equal(t, consent.ListsType, res.Header().Get("Content-Type"))
	assert.Contains(t, res.Header().Get("Content-Security-Policy"), "sandbox")
	assert.Empty(t, s.expect("200", "DELETE", index, "").Header().Get("ETag"))
	s.expect("404", "DELETE", index, "")
}

func TestABodyInAnotherEncodingIsStoredAsUTF8(t *testing.T) {
	s := newSite(t, xcap.Config{})
	s.expect("201", "PUT", index, `<?xml version="1.0" encoding="ISO-8859-1"?>`+lists(list("caf\xe9")))
	assert.Equal(t, `<?xml version="1.0" encoding="UTF-8"?>`+lists(list("café")), s.document())
	s.expect("202", "PUT", node(`resource-lists/list[@name="café"]/entry`), "\uFEFF<?xml version=\"1.0\"?>\r\n"+entry("bob")+"\r\n")
	assert.Equal(t, []string{"bob"}, s.recipients("caf%C3%A9"))
}

func TestAnAdditionGets202AndAPendingPermission(t *testing.T) {
	s := newSite(t, xcap.Config{})
	s.expect("202", "PUT", index, lists(list("friends", entry("bob"))))
	s.expect("202", "PUT", node(friends), list("friends", entry("bob"), list("inner", entry("carol"), entry("bob"))))
	claim := `<entry uri="sip:dave@example.org"><consent-status xmlns="urn:ietf:params:xml:ns:consent-status">granted</consent-status></entry>`
	s.expect("202", "PUT", node(entryOf("dave")), claim)
	s.expect("200", "PUT", node(entryOf("dave")), claim)
	assert.ElementsMatch(t, []string{"bob", "carol", "dave"}, s.recipients("friends"))
	state, err := s.relay.State(t.Context(), relay.Key{Target: address("friends"), Recipient: sipmsg.MustParseIdentity("sip:dave@example.org")})
	require.NoError(t, err)
	assert.Equal(t, consent.Pending, state, "the owner's word grants nothing")
}

func TestTwoAdditionsAreAConstraintFailure(t *testing.T) {
	s := newSite(t, xcap.Config{}).withFriends("bob", "carol")
	before := s.document()
	s.expect("409 constraint-failure", "PUT", node(friends), list("friends", entry("dave"), entry("erin")))
	s.expect("409 constraint-failure", "PUT", index, lists(list("friends", entry("dave"))+list("work", entry("dave"))))
	s.expect("409 constraint-failure", "PUT", node("resource-lists/list/@name"), "renamed")
	assert.Equal(t, before, s.document())
	assert.ElementsMatch(t, []string{"bob", "carol"}, s.recipients("friends"))
}

func TestRemovalDeletesThePermission(t *testing.T) {
	s := newSite(t, xcap.Config{}).withFriends("bob", "carol", "dave")
	s.expect("200", "DELETE", node(entryOf("bob")), "")
	assert.ElementsMatch(t, []string{"carol", "dave"}, s.recipients("friends"))
	s.expect("202", "PUT", node(friends), list("friends", entry("erin")))
	assert.Equal(t, []string{"erin"}, s.recipients("friends"))
	s.expect("202", "PUT", node("resource-lists/list/@name"), "work")
	assert.Empty(t, s.recipients("friends"))
	s.expect("200", "DELETE", index, "")
	assert.Empty(t, s.recipients("work"))
}

func TestPuttingAnEntryAgainRetriesAfterAnError(t *testing.T) {
	s := newSite(t, xcap.Config{}).withFriends("bob")
	key := relay.Key{Target: address("friends"), Recipient: sipmsg.MustParseIdentity("sip:bob@example.org")}
	found, err := s.permissions.Get(t.Context(), key.ID())
	require.NoError(t, err)
	failed := found[0]
	failed.State, failed.Version = consent.Error, failed.Version+1
	require.NoError(t, s.permissions.Put(t.Context(), failed, found[0].Version))

	s.expect("200", "PUT", node(entryOf("bob")), entry("bob"))
	state, err := s.relay.State(t.Context(), key)
	require.NoError(t, err)
	assert.Equal(t, consent.Pending, state)
}

func TestWhatTheRelayRefusesLeavesNoTrace(t *testing.T) {
	s := newSite(t, xcap.Config{})
	res := s.expect("409 constraint-failure", "PUT", index, lists(list("friends", `<entry uri="mailto:bob@example.org"/>`)))
	assert.Contains(t, res.Body.String(), "not a SIP, SIPS or tel URI")
	s.expect("404", "GET", index, "")
	_, taken, err := s.Owner(t.Context(), address("friends"))
	require.NoError(t, err)
	assert.False(t, taken)
}

func TestOnlyItsOwnerTouchesAList(t *testing.T) {
	s := newSite(t, xcap.Config{}).withFriends("bob")
	for _, method := range []string{"GET", "PUT", "DELETE"} {
		for _, uri := range []string{index, node(friends), home + "absent"} {
			s.expect("403", method, uri, lists(""), as("mallory", "right")...)
			s.expect("403", method, uri, lists(""), as("alice@example.com;", "right")...)
			s.expect("401", method, uri, lists(""), as("alice", "wrong")...)
			res := s.expect("401", method, uri, lists(""), "Authorization", "")
			assert.Equal(t, `Basic realm="example.com", charset="UTF-8"`, res.Header().Get("WWW-Authenticate"))
		}
	}
	s.expect("200", "GET", "/xcap-root/resource-lists/users/sips%3Aalice%40EXAMPLE.com/index", "")
	assert.Equal(t, []string{"bob"}, s.recipients("friends"))
}

func TestPlainHTTPIsNeverAskedForAPassword(t *testing.T) {
	for behindProxy, want := range map[bool]int{false: http.StatusForbidden, true: http.StatusUnauthorized} {
		res := httptest.NewRecorder()
		newSite(t, xcap.Config{BehindProxy: behindProxy}).ServeHTTP(res, httptest.NewRequest("GET", index, nil))
		assert.Equal(t, want, res.Code)
	}
}

func TestAListsAddressHasOneOwner(t *testing.T) {
	s := newSite(t, xcap.Config{Reserved: func(target sipmsg.Identity) bool { return target == address("bob") }}).withFriends()
	owner, found, err := s.Owner(t.Context(), address("friends"))
	require.NoError(t, err)
	assert.True(t, found)
	assert.Equal(t, address("alice"), owner)

	carols := strings.Replace(index, "alice", "carol", 1)
	s.expect("409 uniqueness-failure", "PUT", carols, lists(list("friends", entry("dave"))), as("carol", "right")...)
	s.expect("409 uniqueness-failure", "PUT", home+"other", lists(list("friends")))
	s.expect("409 uniqueness-failure", "PUT", index, lists(list("bob")))
	s.expect("409 constraint-failure", "PUT", index, lists(list("+12025550100")))
	assert.Empty(t, s.recipients("friends"))

	s.expect("200", "DELETE", node(friends), "")
	s.expect("201", "PUT", carols, lists(list("friends")+list("a@example.org;b c")), as("carol", "right")...)
	_, found, err = s.Owner(t.Context(), address("a%40example.org%3Bb%20c"))
	require.NoError(t, err)
	assert.True(t, found, "a name stays inside the user part")
}

func TestConditionalRequests(t *testing.T) {
	s := newSite(t, xcap.Config{})
	s.expect("412", "PUT", index, lists(""), "If-Match", "*")
	first := s.expect("201", "PUT", index, lists(list("friends")), "If-None-Match", "*").Header().Get("ETag")
	s.expect("412", "PUT", index, lists(""), "If-None-Match", "*")
	s.expect("412", "PUT", node(entryOf("bob")), entry("bob"), "If-None-Match", "*")
	s.expect("412", "PUT", node(entryOf("bob")), entry("bob"), "If-Match", "W/"+first)
	assert.Empty(t, s.recipients("friends"))

	second := s.expect("202", "PUT", node(entryOf("bob")), entry("bob"), "If-Match", `"x", `+first).Header().Get("ETag")
	assert.NotEqual(t, first, second)
	assert.Equal(t, second, s.expect("200", "GET", node(friends), "", "If-None-Match", first).Header().Get("ETag"))
	assert.Equal(t, second, s.expect("304", "GET", index, "", "If-None-Match", "W/"+second).Header().Get("ETag"))
	s.expect("412", "GET", index, "", "If-Match", first)
	s.expect("412", "DELETE", node(entryOf("bob")), "", "If-Match", first)
	assert.NotEmpty(t, s.expect("200", "DELETE", node(entryOf("bob")), "", "If-Match", second).Header().Get("ETag"))
}

func TestSimultaneousChangesTakeTurns(t *testing.T) {
	config := xcap.Config{Store: xcap.NewMemoryStore()}
	s := newSite(t, config).withFriends()
	nodes := []*site{s, s.restart(s.relay, config)}
	var all sync.WaitGroup
	for i := range 20 {
		all.Go(func() { nodes[i%2].expect("202", "PUT", node(entryOf(fmt.Sprint("u", i))), entry(fmt.Sprint("u", i))) })
	}
	all.Wait()
	assert.Equal(t, 20, strings.Count(s.document(), "<entry"))
	assert.Len(t, s.recipients("friends"), 20)

	etag, codes := s.do("GET", index, "").Header().Get("ETag"), make([]int, 4)
	for i := range codes {
		all.Go(func() {
			codes[i] = nodes[i%2].do("DELETE", node(entryOf(fmt.Sprint("u", i))), "", "If-Match", etag).Code
		})
	}
	all.Wait()
	assert.ElementsMatch(t, []int{200, 412, 412, 412}, codes)
}

func TestCapabilities(t *testing.T) {
	s := newSite(t, xcap.Config{Root: "/"})
	const caps = "/xcap-caps/global/index"
	assert.Equal(t, "application/xcap-caps+xml", s.expect("200", "GET", caps, "").Header().Get("Content-Type"))
	assert.Equal(t, "<auid>resource-lists</auid>", s.expect("200", "GET", caps+"/~~/xcap-caps/auids/auid%5B2%5D", "").Body.String())
	s.expect("403", "PUT", caps, "")
	s.expect("404", "GET", "/xcap-caps/users/sip:alice@example.com/index", "")
}

func TestLimits(t *testing.T) {
	config := xcap.Config{Store: xcap.NewMemoryStore(), MaxBytes: 400, MaxDepth: 4, MaxDocuments: 2, MaxLists: 2, MaxEntries: 2}
	s := newSite(t, config).withFriends("bob", "carol")
	refused := func(limit, uri, body string) {
		t.Helper()
		assert.Contains(t, s.expect("409 constraint-failure", "PUT", uri, body).Body.String(), limit)
	}
	assert.Contains(t, s.expect("413", "PUT", index, lists(strings.Repeat(" ", 400))).Body.String(), "MaxBytes")
	refused("limit is 400", node(friends+"/list"), list("a", strings.Repeat(" ", 300)))
	refused("limit of 4", node(friends+"/list"), list("a", list("b", list("c"))))
	refused("MaxEntries", node(entryOf("dave")), entry("dave"))
	refused("MaxLists", home+"other", lists(list("a")+list("b")+list("c")))
	s.expect("201", "PUT", home+"other", lists(""))
	refused("MaxDocuments", home+"third", lists(""))
	s.expect("414", "GET", node(strings.Repeat("a/", 5000)), "")

	config.MaxBytes, config.MaxDepth, config.MaxEntries = 10, 1, 1
	s = s.restart(s.relay, config)
	s.expect("200", "GET", index, "")
	s.expect("200", "DELETE", node(entryOf("bob")), "")
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	r := newSite(t, xcap.Config{}).relay
	for want, config := range map[string]xcap.Config{"Config.Root": {Root: "xcap"}, "Config.MaxLists": {MaxLists: -1}} {
		_, err := xcap.New(r, "example.com", newLogin(), config)
		assert.ErrorContains(t, err, want)
	}
	_, err := xcap.New(r, "example.com;x", newLogin(), xcap.Config{})
	assert.ErrorContains(t, err, "not a domain")
	_, err = xcap.New(r, "example.com", nil, xcap.Config{})
	assert.ErrorContains(t, err, "authenticates")
}
