package appeals

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/interop/browsertest"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

const (
	pharmacy = "+12025550166"
	alice    = "+12025550100"
)

// eachSite runs a test on one node with SQLite, and on two that share PostgreSQL and their keys.
// serve returns the node that takes calls and the one that the operator uses.
func eachSite(t *testing.T, test func(t *testing.T, serve func(args ...string) (front, back *rig.Node))) {
	usual := func(t *testing.T, args []string) []string {
		return append(args, "-country", "US", "-block", rig.File(t, "block.txt", pharmacy), "-contact", "mailto:redress@example.com")
	}
	t.Run("SQLite", func(t *testing.T) {
		test(t, func(args ...string) (front, back *rig.Node) {
			n := rig.ServeAdmin(t, usual(t, args)...)
			return n, n
		})
	})
	t.Run("two nodes on PostgreSQL", func(t *testing.T) {
		db := testdb.PostgreSQL(t)
		test(t, func(args ...string) (front, back *rig.Node) {
			args = append(usual(t, args), "-db", db, "-state", filepath.Join(t.TempDir(), "state"))
			back = rig.ServeAdmin(t, args...)
			// The links of the one lead to the other.
			return rig.ServeAdmin(t, append(args, "-public-url", "https://"+back.HTTPS)...), back
		})
	})
}

func signIn(t *testing.T, browser *browsertest.Browser, n *rig.Node, path string) {
	t.Helper()
	require.Equal(t, http.StatusUnauthorized, browser.Open(n.URL+path))
	look(t, browser, "login")
	browser.Type("[name=token]", n.Token)
	require.Equal(t, http.StatusOK, browser.Click("main button"))
}

// look checks a page on a phone in both colour schemes, and takes its pictures.
func look(t *testing.T, browser *browsertest.Browser, name string) {
	t.Helper()
	for _, dark := range []bool{true, false} {
		browser.SetDark(dark)
		browser.SetWide(true)
		browser.Screenshot(fmt.Sprintf("%s-wide-dark-%t", name, dark))
		browser.SetWide(false)
		browser.Screenshot(fmt.Sprintf("%s-narrow-dark-%t", name, dark))
		assert.Empty(t, browser.Faults(), name)
	}
}

func TestBlockedCallerAppealsInChromiumAndThenRings(t *testing.T) {
	eachSite(t, func(t *testing.T, serve func(...string) (front, back *rig.Node)) {
		pbx := testphone.New(t)
		front, back := serve("-next", "sip:"+pbx.Addr)
		browser := browsertest.New(t) // after the build, which should not count against its patience
		status, link := front.Call(pharmacy, alice)
		require.Equal(t, 608, status)

		const message = "We are Elm Street Pharmacy, calling about a <b>prescription</b>."
		require.Equal(t, http.StatusOK, browser.Open(link))
		assert.NotContains(t, browser.Text(), alice[2:])
		look(t, browser, "form")
		browser.Type("[name=message]", message)
		browser.Type("[name=email]", "desk@example.net")
		require.Equal(t, http.StatusOK, browser.Click("button"))
		assert.Contains(t, browser.Text(), "We have your appeal")
		assert.Equal(t, 608, front.Status(pharmacy, alice))

		signIn(t, browser, back, "/appeals")
		assert.Equal(t, []string{message}, browser.Texts("blockquote"))
		look(t, browser, "appeals")
		require.Equal(t, http.StatusOK, browser.Click("button[value=granted]"))
		assert.Contains(t, browser.Text(), "The appeal of "+pharmacy+" is granted")

		require.Equal(t, http.StatusOK, browser.Open(link))
		assert.Contains(t, browser.Text(), "Your appeal was granted")
		look(t, browser, "granted")
		front.WaitUntil("learn of the grant", func() bool {
			return rig.Answer[struct{ Action string }](front, "POST", "/v1/decisions", `{"caller":"`+pharmacy+`","callee":"`+alice+`"}`).Action == "pass"
		})
		phone := testphone.New(t)
		phone.Send(front.SIP, phone.Request("INVITE", siptest.From(pharmacy), siptest.To(alice)))
		pbx.Expect("INVITE").Answer(180)
		assert.Equal(t, 180, phone.Expect("180 INVITE").Message.(sipmsg.Response).Code())
	})
}
