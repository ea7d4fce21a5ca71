package interop

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	xcapIndex   = "/xcap-root/resource-lists/users/sip:alice@example.com/index"
	xcapElement = "application/xcap-el+xml"
)

func xcapLists(content string) string {
	return `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">` + content + `</resource-lists>`
}

func xcapEntry(user string) string { return `<entry uri="sip:` + user + `@example.org"/>` }

func xcapListPath(list string) string {
	return xcapIndex + "/~~/resource-lists/list%5b@name=%22" + list + "%22%5d"
}

func xcapEntryPath(list, user string) string {
	return xcapListPath(list) + "/entry%5b@uri=%22sip:" + user + "@example.org%22%5d"
}

// An xcapSite is consentrelay, and the proxy that it sends everything to. That proxy stands for all
// recipients, whose user names are its keys.
type xcapSite struct {
	*rig.Server

	mu      sync.Mutex
	rules   map[string]consent.Rule // the latest that each was asked about
	relayed map[string]int          // how many other messages each got
}

func newXCAPSite(t *testing.T, args ...string) *xcapSite {
	s := &xcapSite{rules: make(map[string]consent.Rule), relayed: make(map[string]int)}
	proxy, err := sipnode.Listen("127.0.0.1:0")
	require.NoError(t, err)
	proxy.Server.OnMessage(sipgomsg.Protect(sipmsg.FilterFunc(s.receive), func(*sip.Request, sip.ServerTransaction) {}))
	ctx, cancel := context.WithCancel(context.Background())
	var group errgroup.Group
	proxy.Start(ctx, &group)
	t.Cleanup(func() { cancel(); assert.NoError(t, group.Wait()) })

	users := rig.File(t, "users.txt", "alice:wonder\ncarol:other\n")
	s.Server = rig.Serve(t, "consentrelay", append(args,
		"-domain", "example.com", "-users", users, "-trust", "127.0.0.1", "-next", "sip:"+proxy.Addr.String()+";transport=tcp")...)
	return s
}

func (s *xcapSite) receive(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	uri, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	doc, found, err := consent.FindDocument(req)
	s.mu.Lock()
	defer s.mu.Unlock()
	if found {
		s.rules[uri.User()] = doc.Rules[0]
	} else {
		s.relayed[uri.User()]++
	}
	return sipmsg.Answered(sipmsg.Reply{Code: 200, Reason: "OK"}, "received"), err
}

// asked waits until a user has been asked for permission.
func (s *xcapSite) asked(user string) (rule consent.Rule) {
	s.WaitUntil(user+" is asked", func() (ok bool) {
		s.mu.Lock()
		defer s.mu.Unlock()
		rule, ok = s.rules[user]
		return ok
	})
	return rule
}

func (s *xcapSite) messages(user string) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.relayed[user]
}

// xcapAnswer returns the PUBLISH by which a rule's recipient grants or denies.
func xcapAnswer(rule consent.Rule, grant bool) []siptest.Option {
	uri, self := rule.Deny[0], rule.Recipient.String()
	if grant {
		uri = rule.Grant[0]
	}
	return []siptest.Option{siptest.To(uri.String()), siptest.From(self), siptest.Header("P-Asserted-Identity", "<"+self+">")}
}

// curl sends one request as Alice, unless args say otherwise. It checks the status, and that xmllint
// accepts a document that comes back.
func (s *xcapSite) curl(t *testing.T, status int, path string, args ...string) (etag, body string) {
	t.Helper()
	usual := []string{"-q", "--silent", "--show-error", "--include", "--http1.1", "--globoff", "--noproxy", "*", "--max-time", "60",
		"--cacert", filepath.Join(s.State, "ca.pem"), "--user", "alice:wonder", "https://" + s.HTTPS + path}
	output, err := exec.Command(testenv.Program(t, "curl"), append(usual, args...)...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	res, err := http.ReadResponse(bufio.NewReader(strings.NewReader(string(output))), nil)
	require.NoError(t, err)
	data, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.Equal(t, status, res.StatusCode, "%s %q\n%s", path, args, data)
	for mediaType, schema := range map[string]string{
		consent.ListsType: "resource-lists.xsd", "application/xcap-error+xml": "xcap-error.xsd", "application/xcap-caps+xml": "xcap-caps.xsd",
	} {
		if res.Header.Get("Content-Type") == mediaType {
			assert.Empty(t, schemaComplaint(t, schema, data))
		}
	}
	return res.Header.Get("ETag"), string(data)
}

func xcapPut(mediaType, body string, more ...string) []string {
	return append([]string{"--request", "PUT", "--header", "Content-Type: " + mediaType, "--data-binary", body}, more...)
}

func TestCurlKeepsAListByXCAP(t *testing.T) {
	s, bob := newXCAPSite(t), xcapEntryPath("friends", "bob")
	send := func() int {
		return rig.Ask(t, s.SIP, "MESSAGE", siptest.To("sip:friends@example.com"), siptest.Body("text/plain", []byte("hello"))).Code()
	}
	_, caps := s.curl(t, 200, "/xcap-root/xcap-caps/global/index")
	assert.Contains(t, caps, "<auid>resource-lists</auid>")
	s.curl(t, 401, xcapIndex, "--user", "alice:wrong")
	s.curl(t, 403, xcapIndex, "--user", "carol:other")

	empty, _ := s.curl(t, 201, xcapIndex, xcapPut(consent.ListsType, xcapLists(`<list name="friends"/>`), "--header", "If-None-Match: *")...)
	withBob, _ := s.curl(t, 202, bob, xcapPut(xcapElement, xcapEntry("bob"), "--header", "If-Match: "+empty)...)
	s.curl(t, 412, bob, "--request", "DELETE", "--header", "If-Match: "+empty)
	rule := s.asked("bob")
	assert.Equal(t, "sip:friends@example.com", rule.Target.String())
	assert.Equal(t, 480, send())
	require.Equal(t, 200, rig.Ask(t, s.SIP, "PUBLISH", xcapAnswer(rule, true)...).Code())

	s.Kill()
	s.Restart()
	s.curl(t, 304, xcapIndex, "--header", "If-None-Match: "+withBob)
	_, document := s.curl(t, 200, xcapIndex)
	assert.Equal(t, xcapLists(`<list name="friends">`+xcapEntry("bob")+`</list>`), document)
	_, element := s.curl(t, 200, xcapIndex+`/~~/resource-lists/list[@name="friends"]/entry[1]`)
	assert.Equal(t, xcapEntry("bob"), element, "brackets and quotes need no escapes")
	assert.Equal(t, 202, send())
	s.WaitUntil("Bob gets the message", func() bool { return s.messages("bob") == 1 })

	s.curl(t, 200, bob, "--request", "DELETE")
	assert.GreaterOrEqual(t, send(), 400)
	assert.Equal(t, 404, rig.Ask(t, s.SIP, "PUBLISH", xcapAnswer(rule, true)...).Code())
}

func TestEveryXCAPErrorReportValidates(t *testing.T) {
	s, friends := newXCAPSite(t), xcapListPath("friends")
	s.curl(t, 201, xcapIndex, xcapPut(consent.ListsType, xcapLists(`<list name="friends"/><list name="work"/>`))...)
	for condition, request := range map[string][]string{
		"constraint-failure":      append([]string{friends}, xcapPut(xcapElement, `<list name="friends">`+xcapEntry("bob")+xcapEntry("dave")+`</list>`)...),
		"uniqueness-failure":      append([]string{xcapListPath("carol")}, xcapPut(xcapElement, `<list name="carol"/>`)...),
		"schema-validation-error": append([]string{xcapIndex}, xcapPut(consent.ListsType, xcapLists("<é/>"))...),
		"not-well-formed":         append([]string{xcapIndex}, xcapPut(consent.ListsType, "<a>\x01\"&")...),
		"not-utf-8":               append([]string{xcapIndex}, xcapPut(consent.ListsType, "<a>\xe9</a>")...),
		"not-xml-frag":            append([]string{friends}, xcapPut(xcapElement, "<list>")...),
		"not-xml-att-value":       append([]string{friends + "/@name"}, xcapPut("application/xcap-att+xml", "<")...),
		"no-parent":               append([]string{xcapEntryPath("absent", "bob")}, xcapPut(xcapElement, xcapEntry("bob"))...),
		"cannot-insert":           append([]string{friends}, xcapPut(xcapElement, `<list name="other"/>`)...),
		"cannot-delete":           {xcapIndex + "/~~/resource-lists/list%5b1%5d", "--request", "DELETE"},
	} {
		_, report := s.curl(t, 409, request[0], request[1:]...)
		assert.Contains(t, report, fmt.Sprintf("<%s phrase=", condition))
	}
}
