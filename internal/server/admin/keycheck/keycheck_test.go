package keycheck_test

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/admin/keycheck"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

func TestNodeSaysOnceThatItLacksAnothersKey(t *testing.T) {
	testdb.Each(t, func(t *testing.T, dialect sqlbase.Dialect) {
		var log strings.Builder
		db, logger, keys := testdb.Empty(t, dialect), slog.New(slog.NewTextHandler(&log, nil)), seal.NewKeyring()
		foreign := func(c *keycheck.Check) int {
			require.NoError(t, c.Sync(t.Context()))
			return c.Foreign()
		}
		a, b := keycheck.New(keys, db, dialect, logger), keycheck.New(keys, db, dialect, logger)
		assert.Zero(t, foreign(a))
		keys.Rotate()
		assert.Zero(t, foreign(b), "the earlier key still opens")
		assert.Empty(t, log.String())

		stranger := keycheck.New(seal.NewKeyring(), db, dialect, slog.New(slog.DiscardHandler))
		assert.Equal(t, []int{2, 1, 1}, []int{foreign(stranger), foreign(a), foreign(a)})
		assert.Equal(t, 1, strings.Count(log.String(), "level=ERROR"))

		_, err := db.ExecContext(t.Context(), "UPDATE keycheck_nodes SET seen = 1")
		require.NoError(t, err)
		assert.Zero(t, foreign(a), "the stranger has gone")
	})
}
