package seal_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestOldTokensOpenUntilTheirKeyIsRetired(t *testing.T) {
	ring := seal.NewKeyring()
	old := sealed(ring)
	assert.Equal(t, 2, ring.Rotate())
	fresh := sealed(ring)
	assert.True(t, opens(ring, old))

	require.NoError(t, ring.Retire(1))
	assert.False(t, opens(ring, old))
	assert.True(t, opens(ring, fresh))

	assert.ErrorContains(t, ring.Retire(2), "key 2 is the one that seals")
	assert.ErrorContains(t, ring.Retire(1), "no key 1")
	assert.ErrorContains(t, ring.Use(1), "no key 1")
}

func TestNodesRotateInTwoStepsAndLoseNoToken(t *testing.T) {
	first := seal.NewKeyring()
	second, err := seal.ParseKeyring(first.Export())
	require.NoError(t, err)

	added := first.Add()
	assert.True(t, opens(second, sealed(first)), "before the second node has the key")
	require.NoError(t, second.Import(first.Export()))
	require.NoError(t, first.Use(added))
	assert.Equal(t, []int{2, 1}, first.Numbers())
	assert.True(t, opens(second, sealed(first)))
	assert.True(t, opens(first, sealed(second)))
}

func TestKeysWhoseNumbersShareALowByteBothOpen(t *testing.T) {
	ring := seal.NewKeyring()
	old := sealed(ring)
	for range 256 {
		ring.Rotate()
	}
	assert.True(t, opens(ring, old))
	assert.True(t, opens(ring, sealed(ring)))
}

func TestRingRotatesWhileInUse(t *testing.T) {
	var ring seal.Keyring
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for i := range 500 {
				token := sealed(&ring)
				if i%100 == 0 {
					ring.Rotate()
				}
				assert.True(t, opens(&ring, token))
			}
		})
	}
	group.Wait()
	assert.Len(t, ring.Numbers(), 21)
}

func TestSecretsDifferByKeyAndPurpose(t *testing.T) {
	ring := seal.NewKeyring()
	before := ring.Secrets("a")
	ring.Rotate()
	after := ring.Secrets("a")
	assert.Equal(t, before, after[1:])
	assert.NotEqual(t, after[0], after[1])
	assert.NotEqual(t, after[0], ring.Secrets("b")[0])
}

func TestRingPrintsNoKey(t *testing.T) {
	ring, _ := fixture(t)
	assert.Equal(t, "seal.Keyring[2 1 3]", fmt.Sprintf("%+v", ring))
	assert.Regexp(t, `\(0x[0-9a-f]+\)}}$`, fmt.Sprintf("%#v", ring), "the keys stay behind a pointer")

	var log bytes.Buffer
	slog.New(slog.NewJSONHandler(&log, nil)).Info("", "ring", ring)
	assert.Contains(t, log.String(), `"ring":{}`)
}
