// Package keycheck tells the nodes on one database when one of them seals with a key that another
// lacks. The other would take its references for guesses, and store no appeal against them.
package keycheck

import (
	"context"
	"crypto/rand"
	"database/sql"
	"embed"
	"encoding/hex"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/storage/upkeep"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

const (
	interval = 10 * time.Second

	// absence is how long a node may be silent before it counts as gone.
	absence = 2 * time.Minute
)

//go:embed schema/*.sql
var schema embed.FS

// A Check is one node's part. It is safe for concurrent use.
type Check struct {
	node   string
	keys   *seal.Keyring
	lazy   sqlbase.Lazy
	logger *slog.Logger

	foreign atomic.Int64
	syncing upkeep.Job
}

// New returns a check that has compared nothing yet.
func New(keys *seal.Keyring, pool *sql.DB, dialect sqlbase.Dialect, logger *slog.Logger) *Check {
	tables := sqlbase.Schema{Name: "keycheck", Files: schema, ErrNewer: sqlstore.ErrNewerSchema}
	return &Check{node: rand.Text(), keys: keys, logger: logger, lazy: sqlbase.Lazy{Pool: pool, Dialect: dialect, Schema: tables}}
}

// Foreign returns how many nodes sealed with a key that this one lacked at the last [Check.Sync].
func (c *Check) Foreign() int { return int(c.foreign.Load()) }

// Sync names this node's sealing key in the database, and looks at the other nodes'.
func (c *Check) Sync(ctx context.Context) error {
	var held []string
	for _, secret := range c.keys.Secrets("key check") {
		held = append(held, hex.EncodeToString(secret[:8]))
	}
	inUse, err := c.exchange(ctx, held[0])
	if err != nil {
		return err
	}
	foreign := len(slices.DeleteFunc(inUse, func(key string) bool { return slices.Contains(held, key) }))
	if before := c.foreign.Swap(int64(foreign)); foreign > int(before) {
		c.logger.ErrorContext(ctx, "other nodes on this database seal with keys that this one lacks, so appeals that come here against their calls are lost: give all nodes the same keys", "nodes", foreign)
	} else if foreign == 0 && before > 0 {
		c.logger.InfoContext(ctx, "this node has every node's sealing key again")
	}
	return nil
}

func (c *Check) exchange(ctx context.Context, fingerprint string) (inUse []string, err error) {
	const announce = "INSERT INTO keycheck_nodes (node, fingerprint, seen) VALUES ($1, $2, $3) ON CONFLICT (node) DO UPDATE SET fingerprint = $2, seen = $3"
	ctx, cancel := context.WithTimeout(ctx, upkeep.Patience)
	defer cancel()
	db, err := c.lazy.DB(ctx)
	if err != nil {
		return nil, err
	}
	now := time.Now()
	if _, err := db.Exec(ctx, "DELETE FROM keycheck_nodes WHERE seen < $1", sqlbase.Millis(now.Add(-absence))); err != nil {
		return nil, err
	}
	if _, err := db.Exec(ctx, announce, c.node, fingerprint, sqlbase.Millis(now)); err != nil {
		return nil, err
	}
	return sqlbase.All(ctx, db, sqlbase.Column[string], "SELECT fingerprint FROM keycheck_nodes")
}

// Run calls [Check.Sync] every ten seconds, until ctx ends.
func (c *Check) Run(ctx context.Context) {
	c.syncing.Repeat(ctx, interval, c.logger, "the nodes' keys not compared", c.Sync)
}
