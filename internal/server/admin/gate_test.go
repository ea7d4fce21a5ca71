package admin_test

import (
	"html"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/admin"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
)

func TestEverythingNeedsTheTokenAndGuessesAreSlowed(t *testing.T) {
	n := rig.ServeAdmin(t)
	for _, route := range append(admin.Routes(), "GET /", "GET /calls", "GET /subscribers/x/calls.csv", "POST /appeals/x", "POST /login", "GET /nowhere") {
		method, path, _ := strings.Cut(route, " ")
		assert.Equal(t, http.StatusUnauthorized, n.Send(method, n.URL+path, "{}", "Cookie", "__Host-sipscreen=guess").Status, route)
	}
	var statuses []int
	for range 6 {
		statuses = append(statuses, n.Send("GET", n.URL+"/v1/calls", "", "Authorization", "Bearer guess").Status)
	}
	assert.Equal(t, []int{401, 401, 401, 401, 401, 429}, statuses)
	assert.Equal(t, http.StatusTooManyRequests, n.Send("POST", n.URL+"/login", "token=guess", "Content-Type", rig.FormType).Status)
	assert.Equal(t, http.StatusOK, n.API("GET", "/v1/calls", "").Status, "the operator is not locked out")
	assert.NotContains(t, n.Output(), n.Token)
}

func TestFormsNeedTheirSessionsProof(t *testing.T) {
	n := rig.ServeAdmin(t)
	signIn := func(next, lands string) (cookie, proof string) {
		result := n.Send("POST", n.URL+"/login", url.Values{"token": {n.Token}, "next": {next}}.Encode(), "Content-Type", rig.FormType)
		require.Equal(t, lands, result.Header.Get("Location"))
		cookie, _, _ = strings.Cut(result.Header.Get("Set-Cookie"), ";")
		page := n.Send("GET", n.URL+"/", "", "Cookie", cookie).Body
		return cookie, regexp.MustCompile(`name="proof" value="([^"]+)"`).FindStringSubmatch(page)[1]
	}
	cookie, proof := signIn("/appeals", "/appeals")
	_, anothers := signIn("//example.net/", "/")
	post := func(proof, site string) int {
		return n.Send("POST", n.URL+"/subscribers/"+alice, "level=off&proof="+proof, "Cookie", cookie, "Content-Type", rig.FormType, "Sec-Fetch-Site", site).Status
	}
	assert.Equal(t, http.StatusForbidden, post("", "same-origin"))
	assert.Equal(t, http.StatusForbidden, post(anothers, "same-origin"))
	assert.Equal(t, http.StatusForbidden, post(proof, "cross-site"))
	assert.Equal(t, http.StatusForbidden, post(proof, "same-site"))
	assert.Equal(t, http.StatusOK, n.Send("GET", n.URL+"/subscribers/"+alice+"?level=off&proof="+proof, "", "Cookie", cookie).Status)
	assert.Equal(t, http.StatusUnauthorized, n.Send("GET", n.URL+"/v1/calls", "", "Cookie", cookie).Status, "the API takes no cookie")
	assert.Contains(t, n.API("GET", "/v1/subscribers/"+alice, "").Body, `"level":"block"`)
	assert.Equal(t, http.StatusSeeOther, post(proof, "same-origin"))
	assert.Contains(t, n.API("GET", "/v1/subscribers/"+alice, "").Body, `"level":"off"`)

	require.NoError(t, os.WriteFile(filepath.Join(n.State, "admin-token"), []byte("\ufeffa new token\r\n"), 0o600))
	n.Signal(syscall.SIGHUP)
	n.WaitFor("msg=reloaded")
	assert.Equal(t, http.StatusUnauthorized, n.Send("GET", n.URL+"/", "", "Cookie", cookie).Status, "a new token ends the sessions")
	n.Token = "a new token"
	assert.Equal(t, http.StatusOK, n.API("GET", "/", "").Status)
}

func TestStrangersWordsStayText(t *testing.T) {
	const email, message = `"><b>@example.com`, "<script>alert(1)</script>\nlevel=ERROR msg=forged"
	n := blocking(t, spammer)
	_, link := n.Call(spammer, alice)
	_, err := n.Appeal(link, email, message)
	require.NoError(t, err)
	page := n.API("GET", "/appeals", "").Body
	assert.Contains(t, page, html.EscapeString(message))
	assert.NotContains(t, page, "<b>")
	assert.NotContains(t, n.Output(), "forged")
}

func TestNodeWithOtherKeysSaysSo(t *testing.T) {
	db, metrics := testdb.PostgreSQL(t), rig.FreeAddr(t)
	rig.ServeAdmin(t, "-db", db)
	n := rig.ServeAdmin(t, "-db", db, "-metrics", metrics)
	n.WaitFor("give all nodes the same keys")
	assert.Contains(t, n.Send("GET", "http://"+metrics+"/metrics", "").Body, "sipguard_nodes_with_other_keys 1\n")
}
