package seal_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func sealed(ring *seal.Keyring, bound ...string) string {
	return string(ring.Seal(nil, "test", []byte("payload"), bound...))
}

func opens(ring *seal.Keyring, token string, bound ...string) bool {
	payload, err := ring.Open(nil, "test", token, bound...)
	return err == nil && string(payload) == "payload"
}

func TestTokenRoundTrips(t *testing.T) {
	ring := seal.NewKeyring()
	testenv.Property(t, func(t *rapid.T) {
		payload := rapid.SliceOf(rapid.Byte()).Draw(t, "payload")
		purpose := rapid.String().Draw(t, "purpose")
		bound := rapid.SliceOf(rapid.String()).Draw(t, "bound")

		token, kept := strings.CutPrefix(string(ring.Seal([]byte("id="), purpose, payload, bound...)), "id=")
		require.True(t, kept)
		assert.Len(t, token, seal.TokenLen(len(payload)))
		assert.Regexp(t, `^[\w-]+$`, token)

		got, err := ring.Open([]byte("x"), purpose, token, bound...)
		require.NoError(t, err)
		assert.Equal(t, "x"+string(payload), string(got))
	})
}

func TestTokensDifferAtEachCall(t *testing.T) {
	ring := seal.NewKeyring()
	first, second := sealed(ring), sealed(ring)
	assert.NotEqual(t, first, second)
}

func TestOpenRefuses(t *testing.T) {
	ring := seal.NewKeyring()
	token := sealed(ring, "ab", "c")
	require.True(t, opens(ring, token, "ab", "c"))

	for name, c := range map[string]struct {
		purpose, token string
		bound          []string
	}{
		"another purpose":         {"other", token, []string{"ab", "c"}},
		"another binding":         {"test", token, []string{"ab", "d"}},
		"the same bytes recut":    {"test", token, []string{"a", "bc"}},
		"no binding":              {"test", token, nil},
		"another ring's token":    {"test", sealed(seal.NewKeyring(), "ab", "c"), []string{"ab", "c"}},
		"padding":                 {"test", token + "=", []string{"ab", "c"}},
		"a line break inside":     {"test", token[:8] + "\n" + token[8:], []string{"ab", "c"}},
		"a token cut short":       {"test", token[:len(token)-4], []string{"ab", "c"}},
		"nothing":                 {"test", "", []string{"ab", "c"}},
		"a megabyte of the start": {"test", token[:8] + strings.Repeat("A", 1<<20), []string{"ab", "c"}},
	} {
		t.Run(name, func(t *testing.T) {
			payload, err := ring.Open(nil, c.purpose, c.token, c.bound...)
			assert.ErrorIs(t, err, seal.ErrInvalid)
			assert.Nil(t, payload)
		})
	}
}

func TestOnlyOneSpellingOpens(t *testing.T) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_+/="
	ring := seal.NewKeyring()
	token := sealed(ring)
	for i := range token {
		for _, c := range alphabet {
			changed := token[:i] + string(c) + token[i+1:]
			require.Equal(t, changed == token, opens(ring, changed), "%c at %d", c, i)
		}
	}
}

func TestSealAndOpenAllocateNothing(t *testing.T) {
	testenv.SkipUnderRace(t)
	ring := seal.NewKeyring()
	token := sealed(ring, "caller")
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		var buf [64]byte
		ring.Seal(buf[:0], "test", []byte("payload"), "caller")
		if _, err := ring.Open(buf[:0], "test", token, "caller"); err != nil {
			t.Fatal(err)
		}
	}))
}

func FuzzOpen(f *testing.F) {
	ring, tokens := fixture(f)
	for _, token := range tokens {
		f.Add(token)
	}
	f.Fuzz(func(t *testing.T, token string) {
		if _, err := ring.Open(nil, "fixture", token, "alice", "bob"); err == nil {
			assert.Contains(t, tokens, token)
		}
	})
}
