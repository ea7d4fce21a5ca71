package seal_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestShortTokenOpensOnlyAsItWasSealed(t *testing.T) {
	keys, payload := seal.NewKeyring(), [32]byte{1, 2, 3, 31: 4}
	token := string(keys.SealShort(nil, "purpose", payload, "a", "b"))
	require.Len(t, token, 64)
	keys.Rotate()
	opened, err := keys.OpenShort("purpose", token, "a", "b")
	require.NoError(t, err)
	assert.Equal(t, payload, opened)

	refused := func(keys *seal.Keyring, purpose, token string, bound ...string) {
		_, err := keys.OpenShort(purpose, token, bound...)
		assert.ErrorIs(t, err, seal.ErrInvalid, "%s %s %v", purpose, token, bound)
	}
	refused(keys, "other", token, "a", "b")
	refused(keys, "purpose", token, "ab")
	refused(keys, "purpose", token[:60]+"\r\n\r\n", "a", "b")
	refused(keys, "purpose", string(keys.Seal(nil, "purpose", payload[:14])))
	refused(seal.NewKeyring(), "purpose", token, "a", "b")
	for i := range token {
		other := "A"
		if token[i] == 'A' {
			other = "B"
		}
		refused(keys, "purpose", token[:i]+other+token[i+1:], "a", "b")
	}
}

func TestShortTokensOfLikePayloadsLookUnrelated(t *testing.T) {
	keys := seal.NewKeyring()
	a, b := keys.SealShort(nil, "purpose", [32]byte{1}), keys.SealShort(nil, "purpose", [32]byte{2})
	assert.NotEqual(t, a[48:], b[48:])
}

// The token was worked out apart from this package, with Python's hmac.
func TestShortTokenIsTheDocumentedConstruction(t *testing.T) {
	keys, _ := fixture(t)
	token := keys.SealShort(nil, "fixture", [32]byte{1, 2, 3, 31: 4}, "alice", "bob")
	assert.Equal(t, "AgKHfkp9t1doKNnIHTEotGYzBXP_xq4I0THVjy-OuP4FgmLKX95KzjT0g8Cq1wn7", string(token))
}
