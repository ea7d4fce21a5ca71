// Package testenv finds what a test needs from outside Go. Where a thing is absent the test skips
// with the reason, so that a machine with only Go passes. Under CI=true it fails instead, so that
// no check goes missing unseen.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"testing"
)

// Missing skips the test, or fails it under CI=true.
func Missing(t testing.TB, format string, args ...any) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf(format, args...)
	}
	t.Skipf(format, args...)
}

// Program returns the path of an outside program.
func Program(t testing.TB, name string) string {
	t.Helper()
	// Debian puts servers in /usr/sbin, which is not on an ordinary user's PATH.
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Missing(t, "%s is not installed", name)
	return ""
}

// Setting returns an environment variable that names a service, such as SIPGUARD_TEST_REDIS.
func Setting(t testing.TB, name string) string {
	t.Helper()
	value := os.Getenv(name)
	if value == "" {
		Missing(t, "%s is not set", name)
	}
	return value
}

// Shared returns a path in the folder "shared" beside the module, which holds other people's
// files: the RFC 4475 messages and the XML schemas.
func Shared(t testing.TB, elem ...string) string {
	t.Helper()
	path := filepath.Join(Root(t), "..", "shared", filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "outside test data is absent: %v", err)
	}
	return path
}

// Root returns the folder of the main module.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for err == nil && dir != filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "sipmsg", "message.go")); err == nil {
			return dir
		}
		dir = filepath.Dir(dir)
	}
	t.Fatalf("the test does not run inside the module (%v)", err)
	return ""
}

// Race reports whether the test runs under the race detector.
func Race() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// SkipUnderRace skips a test that counts allocations, since the race detector adds its own.
func SkipUnderRace(t testing.TB) {
	t.Helper()
	if Race() {
		t.Skip("the race detector changes what is allocated")
	}
}

// HeapBytes returns the size of what is alive on the heap.
func HeapBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // the first one only moves the contents of a sync.Pool aside
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// AllocatedBytes returns how much was allocated while f ran.
func AllocatedBytes(f func()) int64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return int64(after.TotalAlloc - before.TotalAlloc)
}
