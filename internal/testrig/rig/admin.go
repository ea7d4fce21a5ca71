package rig

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/blocked"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A Node is a sipscreen with -admin.
type Node struct {
	*Server
	URL, Token string
	HTTP       *http.Client // follows no redirect
}

// ServeAdmin starts sipscreen with -admin on a fresh port.
func ServeAdmin(t testing.TB, args ...string) *Node {
	t.Helper()
	addr := FreeAddr(t)
	s := Serve(t, "sipscreen", append([]string{"-admin", addr}, args...)...)
	token, err := os.ReadFile(filepath.Join(s.State, "admin-token"))
	require.NoError(t, err)
	client := s.Client()
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &Node{s, "https://" + addr, string(token), client}
}

// A Result is an HTTP response, read to its end.
type Result struct {
	Status int
	Header http.Header
	Body   string
}

// Try sends a request with the headers given as name and value, and no others.
func (n *Node) Try(method, target, body string, headers ...string) (Result, error) {
	req, err := http.NewRequest(method, target, strings.NewReader(body))
	if err != nil {
		return Result{}, err
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := n.HTTP.Do(req)
	if err != nil {
		return Result{}, err
	}
	defer func() { _ = res.Body.Close() }()
	data, err := io.ReadAll(res.Body)
	return Result{res.StatusCode, res.Header, string(data)}, err
}

// Send is [Node.Try] for a request that must get an answer.
func (n *Node) Send(method, target, body string, headers ...string) Result {
	n.t.Helper()
	result, err := n.Try(method, target, body, headers...)
	require.NoError(n.t, err)
	return result
}

// API sends a request with the token.
func (n *Node) API(method, path, body string) Result {
	n.t.Helper()
	return n.Send(method, n.URL+path, body, "Authorization", "Bearer "+n.Token, "Content-Type", "application/json")
}

// Answer returns what the API answers to a request that must succeed.
func Answer[T any](n *Node, method, path, body string) (value T) {
	n.t.Helper()
	result := n.API(method, path, body)
	require.Equal(n.t, http.StatusOK, result.Status, result.Body)
	require.NoError(n.t, json.Unmarshal([]byte(result.Body), &value))
	return value
}

// FormType is the content type of a posted form.
const FormType = "application/x-www-form-urlencoded"

// Appeal posts the form of a reference's page.
func (n *Node) Appeal(link, email, message string) (Result, error) {
	return n.Try(http.MethodPost, link, url.Values{"email": {email}, "message": {message}}.Encode(), "Content-Type", FormType)
}

// Call sends an INVITE, and returns its final status and the link in a 608 or a 603 notice.
func (n *Node) Call(caller, callee string, options ...siptest.Option) (status int, link string) {
	n.t.Helper()
	res := Ask(n.t, n.SIP, "INVITE", append(options, siptest.From(caller), siptest.To(callee))...)
	if notice, found, err := blocked.FindNotice(res); found && err == nil {
		return res.Code(), notice.URL
	}
	link, _ = jwscard.FindLink(res)
	return res.Code(), link
}

// Status is [Node.Call] without the link.
func (n *Node) Status(caller, callee string, options ...siptest.Option) int {
	n.t.Helper()
	status, _ := n.Call(caller, callee, options...)
	return status
}
