package appeals

import (
	"io"
	"net/http"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/admin"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestOpenAPIFileDescribesTheRealRoutes(t *testing.T) {
	doc, err := openapi3.NewLoader().LoadFromFile(filepath.Join(testenv.Root(t), "docs", "openapi.yaml"))
	require.NoError(t, err)
	doc.Servers = nil
	router, err := legacy.NewRouter(doc) // it validates the file
	require.NoError(t, err)
	var described []string
	for route, item := range doc.Paths.Map() {
		for method := range item.Operations() {
			described = append(described, method+" "+route)
		}
	}
	assert.ElementsMatch(t, admin.Routes(), described)

	n := rig.ServeAdmin(t, "-analytics", "-country", "US", "-block", rig.File(t, "block.txt", pharmacy), "-tls", rig.FreeAddr(t),
		"-tls-clients", rig.File(t, "roots.pem", string(siptest.NewCA().PEM())), "-vipr-keys", rig.File(t, "keys", "1:000102030405060708090a0b0c0d0e0f"))
	_, link := n.Call(pharmacy, alice)
	n.Call(pharmacy, "+12025550101")
	n.WaitUntil("record the calls", func() bool { return rig.Answer[page](n, "GET", "/v1/calls?limit=1", "").Next != "" })
	filing := `{"reference":"` + path.Base(link) + `","email":"desk@example.net","message":"Please."}`
	id := rig.Answer[struct{ ID string }](n, "POST", "/v1/appeals", filing).ID

	var tried []string
	for _, c := range [][2]string{
		{"GET /v1/calls?limit=1&action=block&since=2020-01-01&until=2999-01-01&caller=2025550166"},
		{"GET /v1/tallies"},
		{"PUT /v1/subscribers/" + alice, `{"level":"off","anonymous":"reject","allow":["+1303*"],"block":[{"entry":"+1900*","expires":"2999-01-01T00:00:00Z"}]}`},
		{"GET /v1/subscribers/" + alice},
		{"GET /v1/subscribers"},
		{"DELETE /v1/subscribers/" + alice},
		{"GET /v1/subscribers/" + alice + "/calls.csv"},
		{"DELETE /v1/subscribers/" + alice + "/calls"},
		{"POST /v1/decisions", `{"caller":"2025550166","callee":"2025550100","proof":"signed","attestation":"A","route":"trunk","withheld":false,"outward":false}`},
		{"POST /v1/endings", `{"caller":"2025550111","callee":"2025550100","status":200,"seconds":4.5,"unwanted":true}`},
		{"DELETE /v1/subscribers/" + alice + "/reports/2025550111"},
		{"POST /v1/appeals", filing},
		{"POST /v1/appeals/" + id, `{"decision":"granted","days":30,"all_callees":true,"caller":"2025550166","callee":"2025550100"}`},
		{"GET /v1/appeals/" + id},
		{"GET /v1/appeals?state=granted"},
		{"POST /v1/tickets", `{"number":"+12025550100","granted_to":"example.net","granting_domain":"example.com","expires":"2100-01-01T00:00:00Z"}`},
		{"DELETE /v1/tickets/3f2504e0-4f89-41d3-9a0c-0305e82c3301"},
	} {
		method, target, _ := strings.Cut(c[0], " ")
		req, err := http.NewRequest(method, target, strings.NewReader(c[1]))
		require.NoError(t, err)
		req.Header.Set("Content-Type", "application/json")
		route, params, err := router.FindRoute(req)
		require.NoError(t, err, c[0])
		tried = append(tried, method+" "+route.Path)
		input := &openapi3filter.RequestValidationInput{
			Request: req, PathParams: params, Route: route, Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
		}
		assert.NoError(t, openapi3filter.ValidateRequest(t.Context(), input), c[0])

		result := n.API(method, target, c[1])
		assert.NotNil(t, route.Operation.Responses.Status(result.Status), "%s: %d %s", c[0], result.Status, result.Body)
		assert.NoError(t, openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: input, Status: result.Status, Header: result.Header, Body: io.NopCloser(strings.NewReader(result.Body)),
		}), c[0])
	}
	assert.ElementsMatch(t, described, tried)
}
