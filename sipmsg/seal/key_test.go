package seal

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSaltChangesBeforeItsNoncesRunOut(t *testing.T) {
	ring := NewKeyring()
	k := ring.current()[0]
	first := k.nextSubkey()
	first.uses.Store(tokensPerSalt - 1)

	last := ring.Seal(nil, "test", nil)
	assert.Same(t, first, k.sealing.Load())
	next := ring.Seal(nil, "test", nil)
	assert.NotEqual(t, first.salt, k.sealing.Load().salt)

	for _, token := range [][]byte{last, next} {
		_, err := ring.Open(nil, "test", string(token))
		require.NoError(t, err)
	}
}
