package analytics_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/storetest"
)

func TestFileStoreConforms(t *testing.T) {
	storetest.Analytics(t, func(t *testing.T) analytics.Store { return analytics.NewFileStore(filepath.Join(t.TempDir(), "log")) })
}

func TestRecordThatACrashCutShortIsLeftOut(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	for _, record := range []string{"whole", "cut short"} {
		require.NoError(t, analytics.NewFileStore(path).Append(t.Context(), []byte(record)))
	}
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	for cut := 1; cut <= 17; cut++ {
		for _, zeros := range []int{0, 64} {
			require.NoError(t, os.WriteFile(path, append(data[:len(data)-cut:len(data)-cut], make([]byte, zeros)...), 0o600))
			require.NoError(t, analytics.NewFileStore(path).Append(t.Context(), []byte("next")))
			page, err := analytics.NewFileStore(path).Read(t.Context(), 0)
			require.NoError(t, err)
			assert.Equal(t, [][]byte{[]byte("whole"), []byte("next")}, page.Records)
		}
	}
}

func TestForeignFileIsLeftAlone(t *testing.T) {
	const content = "sipguard log 2\nand whatever a later release writes"
	path := filepath.Join(t.TempDir(), "log")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	err := analytics.NewFileStore(path).Append(t.Context(), []byte("record"))
	assert.ErrorContains(t, err, path+": written by a later release")
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, content, string(data))
}
