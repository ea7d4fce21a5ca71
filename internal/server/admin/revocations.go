package admin

import (
	"context"
	"database/sql"
	"embed"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/storage/upkeep"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/vipr"
)

//go:embed schema/*.sql
var ticketSchema embed.FS

// Tickets keeps a keyring's revoked tickets in the database, so that they outlast a restart and
// reach the other nodes. The key file stays the operator's, and is never written.
type Tickets struct {
	keys   *vipr.Keyring
	lazy   sqlbase.Lazy
	logger *slog.Logger

	turn    upkeep.Turn
	known   int // guarded by turn
	syncing upkeep.Job
}

// NewTickets returns the revocations of a keyring. Call [Tickets.Sync] before the first call.
func NewTickets(keys *vipr.Keyring, pool *sql.DB, dialect sqlbase.Dialect, logger *slog.Logger) *Tickets {
	schema := sqlbase.Schema{Name: "tickets", Files: ticketSchema, ErrNewer: sqlstore.ErrNewerSchema}
	return &Tickets{keys: keys, logger: logger, lazy: sqlbase.Lazy{Pool: pool, Dialect: dialect, Schema: schema}, turn: upkeep.NewTurn()}
}

// revoke holds on this node even if the database fails.
func (t *Tickets) revoke(ctx context.Context, id vipr.ID) error {
	t.keys.RevokeTicket(id)
	return t.use(ctx, func(ctx context.Context, db *sqlbase.DB) error {
		_, err := db.Exec(ctx, "INSERT INTO tickets_revoked (id) VALUES ($1) ON CONFLICT (id) DO NOTHING", id.String())
		return err
	})
}

// Sync gives the keyring what has been revoked.
func (t *Tickets) Sync(ctx context.Context) error {
	return t.use(ctx, func(ctx context.Context, db *sqlbase.DB) error {
		var count int
		if err := db.Row(ctx, "SELECT COUNT(*) FROM tickets_revoked").Scan(&count); err != nil || count == t.known {
			return err
		}
		ids, err := sqlbase.All(ctx, db, scanTicketID, "SELECT id FROM tickets_revoked")
		if err == nil {
			t.keys.RevokeTicket(ids...)
			t.known = len(ids)
		}
		return err
	})
}

func scanTicketID(rows *sql.Rows) (vipr.ID, error) {
	text, err := sqlbase.Column[string](rows)
	if err != nil {
		return vipr.ID{}, err
	}
	return vipr.ParseID(text)
}

// Run calls [Tickets.Sync] each second, until ctx ends.
func (t *Tickets) Run(ctx context.Context) {
	t.syncing.Repeat(ctx, time.Second, t.logger, "revoked tickets not read, deciding on what was last known", t.Sync)
}

func (t *Tickets) use(ctx context.Context, work func(context.Context, *sqlbase.DB) error) error {
	return t.turn.Take(ctx, func(ctx context.Context) error {
		db, err := t.lazy.DB(ctx)
		if err != nil {
			return err
		}
		return work(ctx, db)
	})
}
