package vipr

import (
	"crypto/fips140"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func TestMACEqualsCryptoHMAC(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		// Lengths are drawn first, so that every side of SHA-1's block boundaries comes up.
		draw := func(name string, least, most int) []byte {
			n := rapid.IntRange(least, most).Draw(t, name+" length")
			return rapid.SliceOfN(rapid.Byte(), n, n).Draw(t, name)
		}
		p, salt, epoch, text := draw("key", 16, 16), draw("salt", 4, 140), draw("epoch", 4, 4), draw("text", 0, 600)
		k, err := newKey(0, [keySize]byte(p))
		require.NoError(t, err)
		got := k.mac(salt, epoch, slices.Concat(draw("room", macRoom, macRoom), text))
		require.Equal(t, hmacSHA1(hmacSHA1(p, slices.Concat(salt, epoch)), text), got[:])
	})
}

// The mode is fixed when a process starts, so this test runs itself again in each.
func TestFIPSModes(t *testing.T) {
	switch {
	case fips140.Enforced():
		_, err := NewKeyring(KeyringConfig{})
		require.ErrorContains(t, err, "tickets need HMAC-SHA1")
		_, err = ParseKeyring([]byte("7:"+secretHex), KeyringConfig{})
		require.ErrorContains(t, err, "tickets need HMAC-SHA1")
		_, err = ParseUnverified(vectorTicket(t, "good"))
		require.NoError(t, err, "the caller's side needs no hash")

		var keys *Keyring
		var ticket Ticket
		fips140.WithoutEnforcement(func() {
			keys, _ = testKeys(t)
			ticket = issue(t, keys)
			require.NoError(t, verdictOn(keys, ticket))
		})
		_, err = keys.Issue(goodGrant())
		require.ErrorIs(t, err, errFIPS)
		require.Equal(t, "SHA-1 forbidden", reasonFor(verdictOn(keys, ticket)))
	case fips140.Enabled():
		keys, _ := testKeys(t)
		require.NoError(t, verdictOn(keys, issue(t, keys)))
	default:
		for _, mode := range []string{"on", "only"} {
			cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestFIPSModes$")
			cmd.Env = append(os.Environ(), "GODEBUG=fips140="+mode)
			out, err := cmd.CombinedOutput()
			require.NoError(t, err, "fips140=%s: %s", mode, out)
		}
	}
}
