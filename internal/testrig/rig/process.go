// Package rig runs real programs for tests: the examples, SIPp, Redis and PostgreSQL. All listen
// on loopback, and all end with the test that started them.
package rig

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Patience is how long the rig waits for something that must happen. It is long so that a busy
// machine fails no test.
const Patience = 60 * time.Second

// A Process is a running program. A test that fails shows the end of its output.
type Process struct {
	t       testing.TB
	cmd     *exec.Cmd
	logPath string
	done    chan struct{}
	err     error // set before done is closed
}

// Start runs a program in a folder of its own.
func Start(t testing.TB, path string, args ...string) *Process {
	t.Helper()
	cmd := exec.Command(path, args...)
	cmd.Dir = t.TempDir()
	return StartCommand(t, cmd)
}

// StartCommand is [Start] for a command that needs more set-up.
func StartCommand(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	require.NoError(t, err)
	cmd.Stdout, cmd.Stderr = log, log
	require.NoError(t, errors.Join(cmd.Start(), log.Close()))

	p := &Process{t: t, cmd: cmd, logPath: log.Name(), done: make(chan struct{})}
	go func() {
		p.err = cmd.Wait()
		close(p.done)
	}()
	t.Cleanup(func() {
		_ = p.Stop() // a test that cares how the program ends calls Stop itself
		output := p.Output()
		if strings.Contains(output, "WARNING: DATA RACE") {
			t.Errorf("%s has a data race", p.name())
		}
		if t.Failed() {
			t.Logf("the output of %s ends:\n%s", p.name(), output[max(0, len(output)-8000):])
		}
	})
	return p
}

func (p *Process) name() string {
	return filepath.Base(p.cmd.Path)
}

// PID returns the process id.
func (p *Process) PID() int {
	return p.cmd.Process.Pid
}

// Output returns all that the program has written so far, to either stream.
func (p *Process) Output() string {
	output, err := os.ReadFile(p.logPath)
	require.NoError(p.t, err)
	return string(output)
}

// WaitFor returns once the output holds text.
func (p *Process) WaitFor(text string) {
	p.t.Helper()
	p.WaitForCount(text, 1)
}

// WaitForCount returns once the output holds text n times.
func (p *Process) WaitForCount(text string, n int) {
	p.t.Helper()
	p.WaitUntil("write "+text, func() bool { return strings.Count(p.Output(), text) >= n })
}

// WaitUntil returns once the condition holds, and fails the test if the program ends first.
func (p *Process) WaitUntil(what string, condition func() bool) {
	p.t.Helper()
	for deadline := time.After(Patience); !condition(); {
		select {
		case <-p.done:
			require.Truef(p.t, condition(), "%s ended (%v) and did not %s", p.name(), p.err, what)
			return
		case <-deadline:
			p.t.Fatalf("%s did not %s within %s", p.name(), what, Patience)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// Signal sends a signal, such as SIGHUP. It skips the test on a system that has none.
func (p *Process) Signal(signal os.Signal) {
	p.t.Helper()
	err := p.cmd.Process.Signal(signal)
	if errors.Is(err, errors.ErrUnsupported) {
		p.t.Skipf("this system cannot send %v", signal)
	}
	require.NoError(p.t, err)
}

// Wait returns how the program ended, and kills it if that takes longer than [Patience].
func (p *Process) Wait() error {
	select {
	case <-p.done:
	case <-time.After(Patience):
		p.Kill()
	}
	return p.err
}

// Stop sends SIGTERM and returns how the program ended.
func (p *Process) Stop() error {
	if p.cmd.Process.Signal(syscall.SIGTERM) != nil {
		p.Kill()
	}
	return p.Wait()
}

// Kill ends the program at once, as a crash would.
func (p *Process) Kill() {
	_ = p.cmd.Process.Kill() // it fails only when the program has ended already
	<-p.done
}
