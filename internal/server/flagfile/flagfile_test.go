package flagfile_test

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/flagfile"
)

// parse returns each use of a flag, in order, and what was written to the output.
func parse(t *testing.T, file string, args ...string) (uses []string, output string) {
	path, flags := filepath.Join(t.TempDir(), "conf"), flag.NewFlagSet("server", flag.ContinueOnError)
	require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
	var written strings.Builder
	flags.SetOutput(&written)
	note := func(name string) func(string) error {
		return func(value string) error {
			uses = append(uses, name+"="+value)
			return nil
		}
	}
	flags.Func("block", "", note("block"))
	flags.Func("https", "", note("https"))
	flags.Func("public-url", "", note("public-url"))
	flags.BoolFunc("dry-run", "", note("dry-run"))
	flags.Int("rate", 0, "")
	err := flagfile.Parse(flags, append(args, "-config", path))
	assert.Equal(t, err != nil, written.Len() > 0)
	return uses, written.String()
}

func TestFileIsReadAsPeopleWriteIt(t *testing.T) {
	for _, file := range []string{
		"block a.csv#2\nblock \"b #c\"\nhttps :443\ndry-run\n",
		"\uFEFF# lists\r\n-block=a.csv#2 # ours\r\n\r\n  --block = 'b #c' # theirs\r\nhttps: :443\r\nDRY_RUN = true",
	} {
		uses, output := parse(t, file)
		assert.Empty(t, output)
		assert.Equal(t, []string{"block=a.csv#2", "block=b #c", "https=:443", "dry-run=true"}, uses)
	}
}

func TestCommandLineOutranksEnvironmentWhichOutranksFile(t *testing.T) {
	t.Setenv("SERVER_HTTPS", "env")
	t.Setenv("SERVER_PUBLIC_URL", "one\ntwo\n")
	uses, _ := parse(t, "https file\npublic-url file\nblock file", "-https", "line")
	assert.Equal(t, []string{"https=line", "public-url=one", "public-url=two", "block=file"}, uses)
}

func TestErrorNamesThePlace(t *testing.T) {
	for line, cause := range map[string]string{
		"blok hunter2": "no flag -blok", "block": "needs a value", `block "hunter2`: "quotes", "rate x": "parse error", "config b": "another",
	} {
		_, output := parse(t, "# first\n"+line)
		assert.Contains(t, output, "conf: line 2: ")
		assert.Contains(t, output, cause)
		assert.NotContains(t, output, "hunter2")
	}
	t.Setenv("SERVER_RATE", "many")
	_, output := parse(t, "")
	assert.Contains(t, output, "SERVER_RATE")
}
