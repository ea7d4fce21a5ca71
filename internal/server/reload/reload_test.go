package reload_test

import (
	"log/slog"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/reload"
)

func TestABadFileKeepsItsOldValueAndHoldsBackNoOther(t *testing.T) {
	var files reload.Files
	texts := map[string]string{"-a": "1", "-b": "2"}
	value := func(flag string) (func() int, error) {
		return reload.Value(&files, flag, func() (int, error) { return strconv.Atoi(texts[flag]) })
	}
	a, err := value("-a")
	require.NoError(t, err)
	b, err := value("-b")
	require.NoError(t, err)

	texts["-a"], texts["-b"] = "one", "3"
	var log strings.Builder
	assert.Equal(t, 1, files.Reload(slog.New(slog.NewTextHandler(&log, nil))))
	assert.Equal(t, []int{1, 3}, []int{a(), b()})
	assert.Contains(t, log.String(), "flag=-a")

	_, err = value("-c")
	assert.ErrorContains(t, err, "-c: ")
}
