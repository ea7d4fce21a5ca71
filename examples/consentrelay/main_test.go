package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) {
	os.Exit(rig.Main(m))
}

const alice, friends = "sip:alice@example.com", "sip:friends@example.com"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A site is a running relay that believes what loopback asserts, with Alice's client.
type site struct {
	*rig.Server
	t     *testing.T
	lists *owner.Client
	flags []string
}

var aliceLogin = sipmsg.Credentials{Username: "alice", Password: "wonder"}

func serve(t *testing.T, flags ...string) *site {
	// Bob's password is "builder".
	users := rig.File(t, "users.txt", "alice:wonder\nbob:example.com:3fba7dacda70953b18d4d31c976f0f5fc38653cf6867d048f2b12609eea574c4\n")
	s := &site{t: t, flags: append(flags, "-domain", "example.com", "-users", users, "-trust", "127.0.0.1")}
	s.Server = rig.Serve(t, "consentrelay", s.flags...)
	s.flags = append(s.flags, "-sip", s.SIP, "-https", s.HTTPS, "-state", s.State)
	s.lists = must(owner.NewClient("https://"+s.HTTPS+"/xcap-root", sipmsg.MustParseIdentity(alice), owner.Config{Credentials: aliceLogin, HTTP: s.Client()}))
	return s
}

func address(phone *testphone.Phone) string { return "sip:member@" + phone.Addr }

// asked takes a request for permission, and returns its rule.
func (s *site) asked(phone *testphone.Phone) consent.Rule {
	s.t.Helper()
	request := phone.Expect("MESSAGE")
	request.Answer(200)
	doc, found, err := consent.FindDocument(request)
	require.NoError(s.t, err)
	require.True(s.t, found)
	return doc.Rules[0]
}

func (s *site) publish(to sipmsg.URI, who string) {
	s.t.Helper()
	require.Equal(s.t, 200, rig.Ask(s.t, s.SIP, "PUBLISH", siptest.To(to.String()), siptest.Header("P-Asserted-Identity", "<"+who+">")).Code())
}

// join puts a member on a list, whose phone then agrees.
func (s *site) join(list, member string, phone *testphone.Phone) {
	s.t.Helper()
	require.NoError(s.t, s.lists.Add(s.t.Context(), list, must(sipmsg.ParseURI(member))))
	s.publish(s.asked(phone).Grant[0], member)
}

func (s *site) write(list, text string) int {
	s.t.Helper()
	return rig.Ask(s.t, s.SIP, "MESSAGE", siptest.To(list), siptest.Body("text/plain", []byte(text))).Code()
}

// read answers messages until n texts have come, and returns them in their order. It passes over
// retransmissions, whose Call-IDs are in seen.
func read(phone *testphone.Phone, n int, seen map[string]bool) (texts []string) {
	for len(texts) < n {
		m := phone.Expect("MESSAGE")
		m.Answer(200)
		if id := m.Value("Call-ID"); !seen[id] && m.Value("Content-Type") == "text/plain" {
			seen[id], texts = true, append(texts, string(m.Body()))
		}
	}
	return texts
}
