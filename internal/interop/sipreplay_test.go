package interop

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func TestSipreplayShowsItsProgressOnATerminalAndWipesIt(t *testing.T) {
	log := "time,direction,caller,callee,seconds\n" + strings.Repeat("2026-03-02T10:00:00Z,in,+12025550142,+12025550101,9\n", 10_000)
	// util-linux's script runs a command on a pseudo-terminal.
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, "script"), "--quiet", "--return", "--command", `"$SIPREPLAY" "$LOG"`, os.DevNull)
	cmd.Env = append(os.Environ(), "SHELL=/bin/sh", "SIPREPLAY="+rig.Build(t, "sipreplay"), "LOG="+rig.File(t, "calls.csv", log))
	screen, err := cmd.CombinedOutput()
	require.NoError(t, err, string(screen))
	assert.Regexp(t, `(?s)\rreading +[1-9]\d*%.*\rreplaying +[1-9]\d*%.*\r +\rcalls\.csv \(sipreplay\): 10000 incoming`, string(screen))
}
