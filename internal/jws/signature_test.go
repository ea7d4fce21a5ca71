package jws

import (
	"encoding/asn1"
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// Short scalars are one signature in 128, so they are drawn on purpose.
func TestDERBecomesScalarsSideBySide(t *testing.T) {
	scalar := rapid.Map(rapid.OneOf(rapid.SliceOfN(rapid.Byte(), 0, scalarSize), rapid.SliceOfN(rapid.Byte(), scalarSize, scalarSize)),
		func(b []byte) *big.Int { return new(big.Int).SetBytes(b) })
	testenv.Property(t, func(t *rapid.T) {
		r, s := scalar.Draw(t, "r"), scalar.Draw(t, "s")
		want, err := asn1.Marshal([]*big.Int{r, s})
		require.NoError(t, err)
		var signature [signatureSize]byte
		r.FillBytes(signature[:scalarSize])
		s.FillBytes(signature[scalarSize:])

		back, err := fromDER(want)
		require.NoError(t, err)
		assert.Equal(t, signature[:], back)
	})
}

func TestOtherDERIsRefused(t *testing.T) {
	one := big.NewInt(1)
	for name, numbers := range map[string][]*big.Int{
		"none": {}, "one": {one}, "negative": {big.NewInt(-1), one}, "three": {one, one, one}, "too wide": {new(big.Int).Lsh(one, 256), one},
	} {
		der, err := asn1.Marshal(numbers)
		require.NoError(t, err)
		_, err = fromDER(der)
		assert.ErrorIs(t, err, errNotDER, name)
	}
}
