package rig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// A SIPp is one run of SIPp.
type SIPp struct {
	*Process
	Addr string // where it listens
}

// StartSIPp starts a scenario: a file, or one of SIPp's own such as "uas". It makes or takes one
// call, unless args has another -m. A client's args hold the server's address.
func StartSIPp(t testing.TB, scenario string, args ...string) *SIPp {
	t.Helper()
	program, addr := testenv.Program(t, "sipp"), FreeAddr(t)
	choice := []string{"-sn", scenario}
	if filepath.Ext(scenario) == ".xml" {
		path, err := filepath.Abs(scenario)
		require.NoError(t, err)
		choice = []string{"-sf", path}
	}
	usual := append(choice,
		"-i", "127.0.0.1", "-p", Port(t, addr), "-bind_local", "-ci", "127.0.0.1", "-mi", "127.0.0.1", "-mp", Port(t, FreeAddr(t)),
		"-m", "1", "-nostdin", "-timeout", "50s", "-timeout_error",
		"-trace_msg", "-message_file", "messages", "-trace_err", "-error_file", "errors", "-trace_logs", "-log_file", "log")
	return &SIPp{Process: Start(t, program, append(usual, args...)...), Addr: addr}
}

// RunSIPp runs a client's scenario against a server, and fails the test unless every call succeeds.
func RunSIPp(t testing.TB, scenario, server string, args ...string) *SIPp {
	t.Helper()
	s := StartSIPp(t, scenario, append([]string{server}, args...)...)
	s.Succeeds()
	return s
}

// Succeeds waits for the run's end, and fails the test unless every call succeeded.
func (s *SIPp) Succeeds() {
	s.t.Helper()
	err := s.Wait()
	messages := s.Messages()
	require.NoError(s.t, err, "%s\n%s", s.file("errors"), messages[max(0, len(messages)-8000):])
}

// Messages returns SIPp's trace of all that it sent and received.
func (s *SIPp) Messages() string {
	return s.file("messages")
}

// Log returns what the scenario's log actions wrote.
func (s *SIPp) Log() string {
	return strings.TrimSpace(s.file("log"))
}

func (s *SIPp) file(name string) string {
	content, _ := os.ReadFile(filepath.Join(s.cmd.Dir, name)) // SIPp makes a file only when it has something to write
	return string(content)
}
