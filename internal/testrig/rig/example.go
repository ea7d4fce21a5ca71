package rig

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// built holds the examples that this test binary has compiled.
var built struct {
	sync.Mutex
	dir string
}

// BuiltVariable names the folder of examples that a test has built before it runs itself again.
const BuiltVariable = "SIPGUARD_TEST_BUILT"

// Main runs the tests of a package that uses [Build]. Call it from TestMain.
func Main(m *testing.M) int {
	if built.dir = os.Getenv(BuiltVariable); built.dir != "" {
		return m.Run()
	}
	dir, err := os.MkdirTemp("", "sipguard-examples")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer func() { _ = os.RemoveAll(dir) }()
	built.dir = dir
	return m.Run()
}

// Build compiles an example, once, and returns its path. It has the race detector if the test has.
func Build(t testing.TB, example string) string {
	t.Helper()
	built.Lock()
	defer built.Unlock()
	require.NotEmpty(t, built.dir, "TestMain must call rig.Main")

	// Windows runs only what is named .exe, and other systems do not mind.
	path := filepath.Join(built.dir, example+".exe")
	if _, err := os.Stat(path); err == nil {
		return path
	}
	cmd := exec.Command("go", "build", fmt.Sprintf("-race=%t", testenv.Race()), "-buildvcs=false", "-o", path, "./examples/"+example)
	cmd.Dir = testenv.Root(t)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return path
}

// A Server is a running example.
type Server struct {
	*Process
	SIP, HTTPS, State string // the values of its flags

	example string
	args    []string
}

// Serve starts sipscreen, consentrelay or rawudp, and waits until it logs "ready". It gives -sip, -https and
// -state fresh values unless args has them.
func Serve(t testing.TB, example string, args ...string) *Server {
	t.Helper()
	s := &Server{example: example, args: slices.Clone(args)}
	s.SIP = s.flag("-sip", FreeAddr(t))
	s.HTTPS = s.flag("-https", FreeAddr(t))
	s.State = s.flag("-state", filepath.Join(t.TempDir(), "state"))
	s.start(t)
	return s
}

func (s *Server) flag(name, fallback string) string {
	if i := slices.Index(s.args, name); i >= 0 {
		return s.args[i+1]
	}
	s.args = append(s.args, name, fallback)
	return fallback
}

func (s *Server) start(t testing.TB) {
	t.Helper()
	s.Process = Start(t, Build(t, s.example), s.args...)
	s.WaitFor("msg=ready")
}

// Restart starts the server again with the same flags, after Stop or Kill.
func (s *Server) Restart() {
	s.t.Helper()
	s.start(s.t)
}

// Roots returns the server's development CA.
func (s *Server) Roots() *x509.CertPool {
	s.t.Helper()
	pem, err := os.ReadFile(filepath.Join(s.State, "ca.pem"))
	require.NoError(s.t, err)
	roots := x509.NewCertPool()
	require.True(s.t, roots.AppendCertsFromPEM(pem))
	return roots
}

// Client returns an HTTP client that trusts the server's development CA.
func (s *Server) Client() *http.Client {
	s.t.Helper()
	transport := &http.Transport{TLSClientConfig: &tls.Config{RootCAs: s.Roots()}}
	s.t.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Timeout: Patience}
}

// File writes a file for a flag, and returns its path.
func File(t testing.TB, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
