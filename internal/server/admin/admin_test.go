package admin_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

const (
	spammer = "+12025550166"
	friend  = "+12025550111"
	alice   = "+12025550100"
	bob     = "+12025550101"
)

type call struct {
	ID, Caller, Callee, Action, Rule, Reference, Proof string
	Count                                              int
}

type calls struct {
	Calls []call
	Next  string
}

type appeal struct{ ID, Caller, Callee, Email, Message, State string }

type appeals struct{ Appeals []appeal }

func blocking(t *testing.T, entries string, args ...string) *rig.Node {
	return rig.ServeAdmin(t, append(args, "-country", "US", "-block", rig.File(t, "block.txt", entries))...)
}

// awaitCalls returns a query's rows once they hold so many calls.
func awaitCalls(n *rig.Node, query string, want int) (found calls) {
	n.WaitUntil("record "+query, func() bool {
		found = rig.Answer[calls](n, "GET", "/v1/calls?"+query, "")
		sum := 0
		for _, row := range found.Calls {
			sum += row.Count
		}
		return sum >= want
	})
	return found
}

func fileAppeal(t *testing.T, n *rig.Node, link string) appeal {
	t.Helper()
	result, err := n.Appeal(link, "desk@example.com", "We are a pharmacy.")
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, result.Status)
	return rig.Answer[appeals](n, "GET", "/v1/appeals", "").Appeals[0]
}

func TestAppealOutranksTheOperatorsListButNotTheSubscribers(t *testing.T) {
	told := make(chan string, 9)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		told <- string(body)
	}))
	defer hook.Close()
	metrics := rig.FreeAddr(t)
	n := blocking(t, spammer, "-appeal-hook", hook.URL, "-metrics", metrics, "-analytics")
	_, link := n.Call("sip:2025550166@trunk.example.net", "sip:2025550100@pbx.example.com")

	filed := fileAppeal(t, n, link)
	assert.Equal(t, appeal{filed.ID, spammer, alice, "desk@example.com", "We are a pharmacy.", "pending"}, filed)
	assert.Contains(t, <-told, filed.ID)
	assert.Regexp(t, `(?s)sipguard_appeals_pending 1\n.*sipguard_oldest_appeal_age_seconds \d`, n.Send("GET", "http://"+metrics+"/metrics", "").Body)
	assert.Equal(t, 608, n.Status(spammer, alice), "appealing changes nothing")

	assert.Equal(t, "granted", rig.Answer[appeal](n, "POST", "/v1/appeals/"+filed.ID, `{"decision":"granted"}`).State)
	require.NoError(t, n.Stop())
	n.Restart()
	assert.Equal(t, 302, n.Status(spammer, alice))
	assert.Equal(t, 608, n.Status(spammer, bob))
	rig.Answer[appeal](n, "POST", "/v1/appeals/"+filed.ID, `{"decision":"granted","all_callees":true,"days":7}`)
	assert.Equal(t, 302, n.Status(spammer, bob))

	assert.JSONEq(t, `{"level":"block","anonymous":"reject","allow":[],"block":["+12025550166"]}`,
		n.API("PUT", "/v1/subscribers/"+url.PathEscape("(202) 555-0100"), `{"block":["202-555-0166"],"anonymous":"reject"}`).Body)
	assert.Equal(t, 608, n.Status(spammer, alice))
	assert.Equal(t, 433, n.Status(friend, alice, siptest.Header("Privacy", "id")))
	assert.Equal(t, http.StatusNoContent, n.API("DELETE", "/v1/subscribers/"+alice, "").Status)
	assert.Equal(t, 302, n.Status(spammer, alice))
}

func TestFoldedCallIsFoundAndAppealedByItsShortID(t *testing.T) {
	const caller, callee = "sip:sales@spam.example.net", "sip:desk@pbx.example.com"
	n := blocking(t, caller, "-notice", "603")
	n.Call(caller, callee)
	_, link := n.Call(caller, callee)
	id := strings.TrimSuffix(path.Base(link), ".html")

	for _, quoted := range []string{id, link} {
		rows := awaitCalls(n, "reference="+url.QueryEscape(quoted), 2).Calls
		assert.Equal(t, []call{{rows[0].ID, caller, callee, "block", "block-list", id, "claimed", 2}}, rows)
	}
	filed := fileAppeal(t, n, "https://"+n.HTTPS+"/cards/"+id+".html")
	assert.Equal(t, []string{caller, callee}, []string{filed.Caller, filed.Callee})
}

func TestCallsArePagedExportedAndErased(t *testing.T) {
	n := blocking(t, "+1900*\nsip:*@spam.example.net")
	for i := range 3 {
		n.Call(fmt.Sprintf("+1900555010%d", i), alice)
	}
	n.Call("sip:x;=cmd@spam.example.net", bob)
	n.Call(friend, alice)
	awaitCalls(n, "", 4)

	first := rig.Answer[calls](n, "GET", "/v1/calls?limit=2&subscriber="+alice, "")
	second := rig.Answer[calls](n, "GET", "/v1/calls?limit=2&subscriber=2025550100&page="+first.Next, "")
	require.Len(t, first.Calls, 2)
	require.Len(t, second.Calls, 1)
	assert.Empty(t, second.Next)
	assert.Equal(t, "+19005550100", second.Calls[0].Caller)

	assert.Contains(t, n.API("GET", "/v1/subscribers/"+bob+"/calls.csv", "").Body, ",sip:x;'=cmd@spam.example.net,'+12025550101,block,")
	assert.JSONEq(t, `{"erased":3}`, n.API("DELETE", "/v1/subscribers/"+alice+"/calls", "").Body)
	assert.Len(t, rig.Answer[calls](n, "GET", "/v1/calls", "").Calls, 1)
}

func TestPBXAsksByHTTPAndTellsHowACallEnded(t *testing.T) {
	type advice struct {
		Action, Rule, Reference string
		Response                struct {
			Status  int
			Headers map[string]string
		}
	}
	n := blocking(t, spammer, "-analytics")
	ask := func(caller, callee, more string) advice {
		return rig.Answer[advice](n, "POST", "/v1/decisions", fmt.Sprintf(`{"caller":%q,"callee":%q%s}`, caller, callee, more))
	}
	refused := ask("202 555 0166", "2025550100", `,"proof":"asserted"`)
	assert.Equal(t, []any{"block", "block-list", 608}, []any{refused.Action, refused.Rule, refused.Response.Status})
	assert.Contains(t, refused.Response.Headers["Call-Info"], refused.Reference)
	assert.Equal(t, "asserted", awaitCalls(n, "reference="+refused.Reference, 1).Calls[0].Proof)
	assert.Equal(t, spammer, rig.Answer[appeal](n, "POST", "/v1/appeals", `{"reference":"`+refused.Reference+`","message":"by phone"}`).Caller)

	assert.Equal(t, "emergency", ask(bob, "911", `,"outward":true`).Rule)
	assert.Equal(t, "after-emergency", ask(spammer, bob, "").Rule)
	n.API("PUT", "/v1/subscribers/"+alice, `{"anonymous":"reject"}`)
	for _, hidden := range []string{"", "Restricted", "sip:anonymous@anonymous.invalid"} {
		assert.Equal(t, 433, ask(hidden, alice, "").Response.Status, hidden)
	}

	assert.Equal(t, "pass", ask(friend, alice, "").Action)
	assert.Equal(t, http.StatusNoContent, n.API("POST", "/v1/endings", `{"caller":"`+friend+`","callee":"`+alice+`","seconds":9,"unwanted":true}`).Status)
	assert.Equal(t, "reported", ask(friend, alice, "").Rule)
	assert.Equal(t, http.StatusNoContent, n.API("DELETE", "/v1/subscribers/"+alice+"/reports/"+friend, "").Status)
	assert.NotEqual(t, "reported", ask(friend, alice, "").Rule)
}

func TestBadRequestsNameTheirFaultAndChangeNothing(t *testing.T) {
	n := blocking(t, spammer)
	settings := n.API("PUT", "/v1/subscribers/"+alice, `{"level":"off","allow":[{"entry":"202 555 0111","expires":"2999-01-01T00:00:00Z"}]}`).Body
	for _, c := range []struct {
		request, body string
		status        int
		says          string
	}{
		{"PUT /v1/subscribers/" + alice, `{"level":"harsh"}`, 400, "harsh"},
		{"PUT /v1/subscribers/" + alice, `{"levle":"off"}`, 400, "levle"},
		{"PUT /v1/subscribers/" + alice, `{"block":["+1900*","nonsense"]}`, 400, "block, entry 2"},
		{"PUT /v1/subscribers/" + alice, `{"block":[{"entry":"+1900*","expiry":"soon"}]}`, 400, "expiry"},
		{"PUT /v1/subscribers/" + alice, `null`, 400, "null"},
		{"PUT /v1/subscribers/" + alice, `{}{}`, 400, "more follows"},
		{"PUT /v1/subscribers/" + alice, strings.Repeat(" ", 2<<20+1), 413, "larger"},
		{"GET /v1/subscribers/1001", "", 400, "1001"},
		{"GET /v1/calls?callee=" + alice, "", 400, "callee"},
		{"GET /v1/calls?limit=-1", "", 400, "limit"},
		{"GET /v1/appeals?state=open", "", 400, "open"},
		{"POST /v1/appeals/%00", `{"decision":"granted"}`, 404, "no such appeal"},
		{"POST /v1/appeals", `{"reference":"x","message":"m"}`, 400, "reference"},
		{"POST /v1/decisions", `{"caller":"a\r\nb","callee":"1001"}`, 400, "caller"},
		{"POST /v1/endings", `{"callee":"1001","status":99}`, 400, "status"},
		{"POST /v1/tickets", `{}`, 409, "-vipr-keys"},
	} {
		method, target, _ := strings.Cut(c.request, " ")
		result := n.API(method, target, c.body)
		assert.Equal(t, c.status, result.Status, c.request)
		assert.Contains(t, result.Body, c.says, c.request)
	}
	assert.Equal(t, settings, n.API("GET", "/v1/subscribers/2025550100", "").Body)
}
