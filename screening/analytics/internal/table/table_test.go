package table

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func itself(v *float32) float32 { return *v }

func TestTableFindsExactlyWhatItHolds(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		limit := rapid.IntRange(1, 40).Draw(t, "limit")
		table := New[float32](limit)
		for _, key := range rapid.SliceOfN(rapid.Uint64Range(0, 99), 50, 300).Draw(t, "keys") {
			if table.Get(key) == nil {
				*table.Add(key, 0, true, itself) = float32(key)
			}
			require.NotNil(t, table.Get(key))
		}
		require.LessOrEqual(t, table.Len(), limit)
		held := map[uint64]*float32{}
		for place := range table.Len() {
			key, value := table.At(place)
			require.Equal(t, float32(key), *value)
			held[key] = value
		}
		require.Len(t, held, table.Len())
		for key := range uint64(100) {
			require.True(t, held[key] == table.Get(key), key)
		}
	})
}

func TestFullTableKeepsWhatIsWorthMore(t *testing.T) {
	table := New[float32](2)
	*table.Add(1, 0, false, itself), *table.Add(2, 0, false, itself) = 5, 3
	assert.Nil(t, table.Add(3, 1, false, itself))
	assert.NotNil(t, table.Add(3, 1, true, itself))
	assert.NotNil(t, table.Get(1))
	assert.Nil(t, table.Get(2))
}
