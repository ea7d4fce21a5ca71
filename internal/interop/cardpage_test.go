package interop

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/interop/browsertest"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
)

func TestBlockedCallersPageInChromium(t *testing.T) {
	browser := browsertest.New(t)
	contacts := []string{"https://example.net/redress?a=1&b=2", "mailto:redress@example.net", "tel:+12025550199"}
	serve := func(notice, name string) *rig.Server {
		return rig.Serve(t, "sipscreen", "-unknown", "reject", "-notice", notice, "-name", name,
			"-contact", contacts[0], "-contact", contacts[1], "-contact", contacts[2])
	}
	check := func(url, name, reference string) {
		require.Equal(t, http.StatusOK, browser.Open(url))
		assert.Equal(t, []string{"Your call was blocked"}, browser.Texts("h1"))
		assert.Equal(t, []string{name}, browser.Texts("strong"))
		assert.Equal(t, contacts, browser.Attributes("a", "href"))
		assert.Equal(t, []string{reference}, browser.Texts("code"))
		assert.Empty(t, browser.Faults())
	}

	const name = "Example Redress Desk"
	server := serve("608", name)
	link, found := jwscard.FindLink(rig.Ask(t, server.SIP, "INVITE"))
	require.True(t, found)
	reference := link[len(link)-64:]
	check(link, name, reference)
	server.WaitFor(reference)
	browser.Screenshot("blocked-608")

	const markup = `<img src=x onerror=alert(1)> & "Söhne"`
	notice, _, err := blocked.FindNotice(rig.Ask(t, serve("603", markup).SIP, "INVITE"))
	require.NoError(t, err)
	browser.SetDark(true)
	check(notice.URL, markup, notice.ID)
	browser.Screenshot("blocked-603")
}
