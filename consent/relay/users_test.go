package relay_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestUsersFileAsPeopleSaveIt(t *testing.T) {
	const clean = "alice:wönder\nzoë:a:b #c\n"
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(clean)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, file := range []string{clean, "\ufeff" + clean, string(wide), "# staff\r\n\r\n alice : wönder \r\nzoë:a:b #c"} {
		users, err := relay.ParseUsers([]byte(file), "example.com")
		require.NoError(t, err)
		assert.True(t, users.Check("alice", "wönder"))
		assert.True(t, users.Check("zoë", "a:b #c"))
		assert.False(t, users.Check("alice", "wonder"))
		assert.False(t, users.Check("eve", ""))
		assert.True(t, users.Contains(id("sip:zo%C3%AB@example.com")))
		assert.False(t, users.Contains(id("sip:alice@example.org")))
		assert.NotContains(t, fmt.Sprintf("%v %#v", users, users), "nder")
	}
	assert.False(t, new(relay.Users).Check("", ""))
}

func TestUsersErrorNamesTheLineAndNoPassword(t *testing.T) {
	for _, line := range []string{"hunter2", "bob:", ":hunter2", "alice:hunter2", "sip:bob:hunter2", "bob@example.com:hunter2", `"bob:hunter2"`, "b b:hunter2", "bob:hunter2\xe9"} {
		path := filepath.Join(t.TempDir(), "users.txt")
		require.NoError(t, os.WriteFile(path, []byte("alice:wonder\n"+line+"\n"), 0o600))
		_, err := relay.LoadUsers(path, "example.com")
		require.ErrorIs(t, err, sipmsg.ErrMalformed, line)
		assert.ErrorContains(t, err, "line 2")
		assert.ErrorContains(t, err, path)
		assert.NotContains(t, err.Error(), "hunter2")
	}
}

func TestEmptyUsersFileIsRefused(t *testing.T) {
	_, err := relay.ParseUsers([]byte("# staff\n"), "example.com")
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
}

func TestUsersRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		name := rapid.StringMatching(`u[a-zA-Z0-9é.;%&+_-]{0,12}`).Draw(t, "name")
		password := rapid.StringMatching(`[!-~]([ -~]{0,20}[!-~])?`).Draw(t, "password")
		users, err := relay.ParseUsers([]byte(name+":"+password), "example.com")
		require.NoError(t, err)
		account, _, _ := users.Account(t.Context(), name)
		assert.Equal(t, password, account.Password)
		assert.True(t, users.Contains(account.Identity))
	})
}

func TestUsersGrowInProportion(t *testing.T) {
	testenv.Growth(t, 500, func(n int) func() {
		var file []byte
		for i := range n {
			file = fmt.Appendf(file, "user%05d:secret\n", i)
		}
		return func() { must(relay.ParseUsers(file, "example.com")) }
	})
}

func FuzzParseUsers(f *testing.F) {
	f.Add([]byte("# staff\nalice:wonder\r\nbob:a:b"))
	f.Add([]byte("\xff\xfea\x00:\x00b\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if users, err := relay.ParseUsers(data, "example.com"); err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
		} else {
			require.False(t, users.Check("alice", ""))
		}
	})
}
