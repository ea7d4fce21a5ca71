package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// A Database is a Redis or PostgreSQL server that belongs to one test, which may stop it and start
// it again. It keeps its address and its data across that.
type Database struct {
	Addr, URL string

	t       testing.TB
	command func() *exec.Cmd
	ready   string
	stop    os.Signal
	process *Process
}

// Redis starts a server. Further args go to redis-server: "--appendonly", "no" makes one that
// forgets everything when it stops.
func Redis(t testing.TB, args ...string) *Database {
	t.Helper()
	program, addr := testenv.Program(t, "redis-server"), FreeAddr(t)
	usual := []string{"--bind", "127.0.0.1", "--port", Port(t, addr), "--dir", t.TempDir(), "--save", "", "--appendonly", "yes"}
	db := &Database{
		Addr: addr, URL: "redis://" + addr + "/0",
		t: t, ready: "Ready to accept connections", stop: syscall.SIGTERM,
		command: func() *exec.Cmd { return exec.Command(program, append(usual, args...)...) },
	}
	db.Start()
	return db
}

// PostgreSQL starts a server with an empty database.
func PostgreSQL(t testing.TB) *Database {
	t.Helper()
	initdb, server := postgresProgram(t, "initdb"), postgresProgram(t, "postgres")

	// The server's own user must reach the folder, and could not reach t.TempDir.
	dir, err := os.MkdirTemp("", "sipguard-postgres")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(dir)) })
	require.NoError(t, os.Chmod(dir, 0o777))
	data, addr := filepath.Join(dir, "data"), FreeAddr(t)

	output, err := unprivileged(dir, initdb, "-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync").CombinedOutput()
	require.NoError(t, err, "%s", output)
	db := &Database{
		Addr: addr, URL: "postgres://postgres@" + addr + "/postgres?sslmode=disable",
		t: t, ready: "ready to accept connections", stop: syscall.SIGINT, // SIGTERM would wait for the clients
		command: func() *exec.Cmd {
			return unprivileged(dir, server, "-D", data, "-h", "127.0.0.1", "-p", Port(t, addr), "-k", "")
		},
	}
	db.Start()
	return db
}

// postgresProgram looks first where Debian keeps the server's programs, which is on no PATH.
func postgresProgram(t testing.TB, name string) string {
	t.Helper()
	if paths, _ := filepath.Glob("/usr/lib/postgresql/*/bin/" + name); len(paths) > 0 {
		return paths[len(paths)-1]
	}
	return testenv.Program(t, name)
}

// unprivileged returns a command that does not run as root, which PostgreSQL refuses to be.
func unprivileged(dir string, args ...string) *exec.Cmd {
	if os.Geteuid() == 0 {
		args = append([]string{"setpriv", "--reuid=postgres", "--regid=postgres", "--clear-groups"}, args...)
	}
	cmd := exec.Command(args[0], args[1:]...)
	cmd.Dir = dir
	return cmd
}

// Start starts a server that was stopped, and waits until it takes connections.
func (db *Database) Start() {
	db.t.Helper()
	db.process = StartCommand(db.t, db.command())
	db.t.Cleanup(db.Stop)
	db.process.WaitFor(db.ready)
}

// Stop shuts the server down, and drops its clients.
func (db *Database) Stop() {
	db.t.Helper()
	if db.process != nil {
		db.process.Signal(db.stop)
		require.NoError(db.t, db.process.Wait())
		db.process = nil
	}
}
