package listfile_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/listfile"
)

func TestReloadWarnsOfWhatLooksLikeAnAccident(t *testing.T) {
	path, list := filepath.Join(t.TempDir(), "block.txt"), new(sipguard.List)
	for _, step := range []struct {
		file, logged string
		entries      int
	}{
		{"+1900*\n+1901*\n+1902*\n+1903*\n+1904*\n", "", 5},
		{"+1900*\n+1901*\n+1902*\n+1903*\n", "", 4},
		{"+1900*\n+1901*\n", "before=4 after=2", 2},
		{"+1900*\n+1901*\n" + strings.Repeat("x\n", 25), "line=22 text=x", 2},
		{"+1900*\n+1901*\n" + strings.Repeat("x\n", 25), "rows=5", 2},
		{"", "before=2 after=0", 0},
		{"", "the list is empty", 0},
		{"+1900*", "", 1},
	} {
		var log strings.Builder
		require.NoError(t, os.WriteFile(path, []byte(step.file), 0o600))
		require.NoError(t, listfile.Reload(list, []string{path}, listfile.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}))
		assert.Equal(t, step.entries, list.Len())
		assert.Contains(t, log.String(), step.logged)
		assert.Equal(t, step.logged == "", log.Len() == 0, log.String())
	}
	require.NoError(t, os.WriteFile(path, []byte("nonsense"), 0o600))
	assert.Error(t, listfile.Reload(list, []string{path}, listfile.Config{}))
	assert.Equal(t, 1, list.Len())
}
