package vipr

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// asPeopleSaveIt returns files that must all mean the same as a clean one.
func asPeopleSaveIt(t *testing.T, clean string) map[string]string {
	t.Helper()
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	require.NoError(t, err)
	return map[string]string{
		"CRLF":                   crlf,
		"byte-order mark":        "\uFEFF" + clean,
		"UTF-16":                 utf16,
		"no final line end":      strings.TrimSuffix(clean, "\n"),
		"blank lines and indent": "\n" + strings.ReplaceAll(clean, "\n", " \n\n\t"),
		"comments":               "# caf\xe9\n" + strings.ReplaceAll(clean, "\n", " # note\n"),
	}
}

func TestKeyFileOfVersion1OpensWhole(t *testing.T) {
	const path = "testdata/v1/keys.txt"
	keys, err := LoadKeyring(path, KeyringConfig{Now: vectorTime})
	require.NoError(t, err)
	assert.Equal(t, []uint32{6, 7}, keys.Epochs())
	assert.Equal(t, string(readFile(t, path)), string(keys.Export()))

	// Revocation is the last check, so each of these tickets met its key.
	assert.NoError(t, verdictOn(keys, Ticket{Value: spell(signed(goodFields()))}))
	assert.ErrorIs(t, verdictOn(keys, Ticket{Value: vectorTicket(t, "older-epoch")}), ErrRevoked)
	_, err = keys.Issue(Grant{Number: number, GrantedTo: "former-partner.example.com", GrantingDomain: home})
	assert.ErrorIs(t, err, ErrRevoked)
}

func TestKeyFileAsPeopleSaveIt(t *testing.T) {
	clean := string(readFile(t, "testdata/v1/keys.txt"))
	files := asPeopleSaveIt(t, clean)
	files["upper case"] = strings.ToUpper(clean)
	files["space at the colon"] = strings.ReplaceAll(clean, ":", " :\u00a0")
	files["newest first, and twice"] = "7:" + secretHex + "\n" + clean
	for name, file := range files {
		keys, err := ParseKeyring([]byte(file), KeyringConfig{})
		require.NoError(t, err, name)
		assert.Equal(t, clean, string(keys.Export()), name)
	}
}

func TestBadKeyFileNamesTheLineAndNoKey(t *testing.T) {
	for line, want := range map[string]string{
		secretHex:                        "want EPOCH:HEX",
		secretHex + ":8":                 "want EPOCH:HEX",
		"-8:" + secretHex:                "want EPOCH:HEX",
		"4294967296:" + secretHex:        "want EPOCH:HEX",
		"8:" + secretHex[2:]:             "not 32 hexadecimal digits",
		"8:" + secretHex + "00":          "not 32 hexadecimal digits",
		"8:" + secretHex + "\xa0":        "is not UTF-8",
		"8:" + secretHex + "\x00":        "is not UTF-8",
		"7:ff" + secretHex[2:]:           "epoch 7 already has another key",
		"revoked-ticket:" + secretHex:    "not a UUID",
		"revoked-domain:*" + secretHex:   "not a domain",
		"revoked-domain:example.com a.b": "not a domain",
	} {
		_, err := ParseKeyring([]byte("7:"+secretHex+"\n\n"+line), KeyringConfig{})
		require.ErrorIs(t, err, ErrMalformed, line)
		assert.ErrorContains(t, err, "line 3")
		assert.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), secretHex[8:16])
	}
}

func TestFailedReloadChangesNothing(t *testing.T) {
	keys, _ := testKeys(t)
	path := filepath.Join(t.TempDir(), "keys")
	assert.ErrorIs(t, keys.Reload(path), fs.ErrNotExist)
	for _, file := range []string{"", "# nothing\n", "8:" + secretHex + "\n9:00", "\xff\xfe8"} {
		require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
		err := keys.Reload(path)
		assert.ErrorIs(t, err, ErrMalformed)
		assert.ErrorContains(t, err, path)
	}
	assert.Equal(t, []uint32{7}, keys.Epochs())
}

func TestSavedKeysArePrivate(t *testing.T) {
	keys, _ := testKeys(t)
	path := filepath.Join(t.TempDir(), "keys")
	require.NoError(t, os.WriteFile(path, nil, 0o644))
	require.NoError(t, keys.Save(path))
	assert.Equal(t, "7:"+secretHex+"\n", string(readFile(t, path)))
	assert.ErrorIs(t, keys.Save(filepath.Join(path+"-absent", "keys")), fs.ErrNotExist)
	if runtime.GOOS != "windows" {
		info, err := os.Stat(path)
		require.NoError(t, err)
		assert.Equal(t, fs.FileMode(0o600), info.Mode())
	}
}

func TestKeyFileGrowsWithItsInput(t *testing.T) {
	testenv.Growth(t, 100, func(n int) func() {
		var file []byte
		for i := range n {
			file = fmt.Appendf(file, "%d:%s\nrevoked-ticket:%s\n", i, secretHex, newID())
		}
		return func() {
			_, err := ParseKeyring(file, KeyringConfig{})
			require.NoError(t, err)
		}
	})
}

func FuzzParseKeyring(f *testing.F) {
	f.Add(readFile(f, "testdata/v1/keys.txt"))
	f.Fuzz(func(t *testing.T, file []byte) {
		keys, err := ParseKeyring(file, KeyringConfig{})
		if err != nil {
			require.ErrorIs(t, err, ErrMalformed)
			require.NotContains(t, err.Error(), secretHex[8:24])
			return
		}
		again, err := ParseKeyring(keys.Export(), KeyringConfig{})
		require.NoError(t, err)
		require.Equal(t, keys.Export(), again.Export())
	})
}
