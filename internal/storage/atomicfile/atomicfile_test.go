package atomicfile_test

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
)

func needUnix(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix modes, links and renames")
	}
}

func TestWriteReplacesContentAndMode(t *testing.T) {
	needUnix(t)
	path := filepath.Join(t.TempDir(), "keys")
	for _, mode := range []fs.FileMode{0o666, 0o600} {
		require.NoError(t, atomicfile.Write(path, []byte(mode.String()), mode))
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, mode.String(), string(got))
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, mode, info.Mode())
	}
}

func TestWriteKeepsASymbolicLink(t *testing.T) {
	needUnix(t)
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	require.NoError(t, os.WriteFile(target, []byte("old"), 0o600))
	require.NoError(t, os.Symlink(target, link))
	require.NoError(t, atomicfile.Write(link, []byte("new"), 0o600))
	got, err := os.ReadFile(target)
	require.NoError(t, err)
	assert.Equal(t, "new", string(got))
}

func TestFailedWriteNamesThePathAndLeavesNoDraft(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "folder")
	require.NoError(t, os.Mkdir(path, 0o700))
	require.ErrorContains(t, atomicfile.Write(path, []byte("x"), 0o600), path)
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Len(t, entries, 1)
	assert.ErrorIs(t, atomicfile.Write(filepath.Join(dir, "no", "file"), nil, 0o600), fs.ErrNotExist)
}

func TestReaderNeverSeesHalfAFile(t *testing.T) {
	needUnix(t)
	const size = 1 << 16
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, atomicfile.Write(path, make([]byte, size), 0o600))
	var writers sync.WaitGroup
	defer writers.Wait()
	for b := range byte(8) {
		writers.Go(func() { assert.NoError(t, atomicfile.Write(path, bytes.Repeat([]byte{b}, size), 0o600)) })
	}
	for range 200 {
		got, err := os.ReadFile(path)
		require.NoError(t, err)
		require.Len(t, got, size)
		require.Equal(t, size, bytes.Count(got, got[:1]))
	}
}
