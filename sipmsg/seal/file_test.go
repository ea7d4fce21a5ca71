package seal_test

import (
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func fixture(t testing.TB) (ring *seal.Keyring, tokens []string) {
	t.Helper()
	file, err := os.ReadFile("testdata/v1/keys.txt")
	require.NoError(t, err)
	ring, err = seal.ParseKeyring(file)
	require.NoError(t, err)
	lines, err := os.ReadFile("testdata/v1/tokens.txt")
	require.NoError(t, err)
	return ring, strings.Fields(string(lines))
}

func TestVersion1KeysAndTokensOpen(t *testing.T) {
	ring, tokens := fixture(t)
	assert.Equal(t, []int{2, 1, 3}, ring.Numbers())
	assert.Equal(t, "bd278db7d2de486234498b07e0a98eeff49799a3776bca8b293c08941265fab5", hex.EncodeToString(ring.Secrets("fixture")[0]))
	require.Len(t, tokens, 2)
	for i, token := range tokens {
		payload, err := ring.Open(nil, "fixture", token, "alice", "bob")
		require.NoError(t, err)
		assert.Equal(t, fmt.Sprint("under key ", i+1), string(payload))
	}
}

func TestFileIsReadAsPeopleSaveIt(t *testing.T) {
	ring, _ := fixture(t)
	clean := string(ring.Export())
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)
	require.NoError(t, err)

	for name, file := range map[string]string{
		"CRLF":               strings.ReplaceAll(clean, "\n", "\r\n"),
		"a byte-order mark":  "\uFEFF" + clean,
		"UTF-16":             wide,
		"tabs":               strings.ReplaceAll(clean, " ", "\t"),
		"blank lines":        "\n" + strings.ReplaceAll(clean, "\n", " \n\n"),
		"comments at an end": strings.ReplaceAll(clean, "\n", " # made in May\n"),
	} {
		t.Run(name, func(t *testing.T) {
			got, err := seal.ParseKeyring([]byte(file))
			require.NoError(t, err)
			assert.Equal(t, clean, string(got.Export()))
		})
	}
}

func TestBadFileIsNamedNotQuotedAndChangesNothing(t *testing.T) {
	const head = "sipguard-seal 1\n"
	secret := strings.Repeat("5e", 32)
	for file, want := range map[string]string{
		"":                                   `0 keys have the role "seal"`,
		"1 seal KEY":                         `line 1: want "sipguard-seal 1"`,
		"sipguard-seal 2\n1 seal KEY":        "version 2, and this release reads 1",
		head + "KEY":                         "line 2: want a number, a role and a key",
		head + "KEY seal 1":                  "line 2: the key's number",
		head + "1 KEY seal":                  "line 2: the role",
		head + "1 seal KEY00":                "line 2: the key is not 64 hexadecimal digits",
		head + "1 seal KEY\n1 open KEY":      "line 3: key 1 repeats",
		head + "1 seal KEY\n2 seal KEY":      `2 keys have the role "seal"`,
		head + "1 seal KEY\n2 open KEY\xa0 ": "line 3",
	} {
		t.Run(want, func(t *testing.T) {
			ring := seal.NewKeyring()
			token := sealed(ring)
			err := ring.Import([]byte(strings.ReplaceAll(file, "KEY", secret)))
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			assert.ErrorContains(t, err, want)
			assert.NotContains(t, err.Error(), secret[:8])
			assert.True(t, opens(ring, token))
		})
	}
}

func TestFileHoldsAtMost4096Keys(t *testing.T) {
	file := seal.NewKeyring().Export()
	for number := 2; number <= 4096; number++ {
		file = fmt.Appendf(file, "%d open %064x\n", number, number)
	}
	_, err := seal.ParseKeyring(file)
	require.NoError(t, err)
	_, err = seal.ParseKeyring(fmt.Appendf(file, "0 open %064x\n", 0))
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func FuzzParseKeyring(f *testing.F) {
	ring, _ := fixture(f)
	f.Add(ring.Export())
	f.Fuzz(func(t *testing.T, file []byte) {
		ring, err := seal.ParseKeyring(file)
		if err != nil {
			return
		}
		again, err := seal.ParseKeyring(ring.Export())
		require.NoError(t, err)
		assert.Equal(t, ring.Export(), again.Export())
	})
}

func TestSavedKeysLoadAndABadFileChangesNothing(t *testing.T) {
	path, keys := filepath.Join(t.TempDir(), "keys.txt"), seal.NewKeyring()
	_, err := seal.LoadKeyring(path)
	require.ErrorIs(t, err, os.ErrNotExist)

	token := string(keys.Seal(nil, "test", []byte("payload")))
	require.NoError(t, keys.Save(path))
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.True(t, info.Mode() == 0o600 || runtime.GOOS == "windows", info.Mode())
	loaded, err := seal.LoadKeyring(path)
	require.NoError(t, err)

	require.NoError(t, os.WriteFile(path, []byte("nonsense"), 0o600))
	err = loaded.Reload(path)
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	assert.ErrorContains(t, err, path)
	payload, err := loaded.Open(nil, "test", token)
	require.NoError(t, err)
	assert.Equal(t, "payload", string(payload))
}
