package sqlstore

import (
	"context"
	"database/sql"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/screening/redress"
)

type appeals struct{ share }

const (
	appealColumns = "id, reference, called, caller, callee, proof, email, message, filed, state, decided, ends, all_callees"
	appealValues  = "$3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15"
)

func appealArgs(a redress.Appeal) []any {
	return []any{
		a.ID, a.Reference, sqlbase.Millis(a.Called), a.Caller.String(), a.Callee.String(), int(a.Proof), a.Email, a.Message,
		sqlbase.Millis(a.Filed), string(a.State), sqlbase.Millis(a.Decided), sqlbase.Millis(a.Until), a.AllCallees,
	}
}

func scanAppeal(rows *sql.Rows) (a redress.Appeal, err error) {
	err = rows.Scan(&a.Revision, &a.ID, &a.Reference, instant{&a.Called}, party{&a.Caller}, party{&a.Callee}, &a.Proof, &a.Email, &a.Message,
		instant{&a.Filed}, &a.State, instant{&a.Decided}, instant{&a.Until}, &a.AllCallees)
	return a, err
}

func (s appeals) Add(ctx context.Context, appeal redress.Appeal) (bool, error) {
	rows, err := s.revise(ctx, "appeals", "INSERT INTO screening_appeals (tenant, revision, "+appealColumns+") VALUES ($1, $2, "+appealValues+
		") ON CONFLICT (tenant, id) DO NOTHING", appealArgs(appeal)...)
	return rows > 0, err
}

func (s appeals) Update(ctx context.Context, appeal redress.Appeal) error {
	rows, err := s.revise(ctx, "appeals", "UPDATE screening_appeals SET (revision, "+appealColumns+") = ($2, "+appealValues+
		") WHERE tenant = $1 AND id = $3", appealArgs(appeal)...)
	if err == nil && rows == 0 {
		return redress.ErrNotFound
	}
	return err
}

func (s appeals) read(ctx context.Context, rest string, args ...any) ([]redress.Appeal, error) {
	return all(ctx, s.share, "reading appeals", scanAppeal, "SELECT revision, "+appealColumns+" FROM screening_appeals WHERE tenant = $1 AND "+rest, args...)
}

func (s appeals) Get(ctx context.Context, id string) (redress.Appeal, error) {
	found, err := s.read(ctx, "id = $2", id)
	if err != nil {
		return redress.Appeal{}, err
	}
	if len(found) == 0 {
		return redress.Appeal{}, redress.ErrNotFound
	}
	return found[0], nil
}

func (s appeals) List(ctx context.Context, q redress.Query) ([]redress.Appeal, error) {
	beyond, order := "<", "filed DESC, id DESC"
	if q.State == redress.Pending {
		beyond, order = ">", "filed, id"
	}
	return s.read(ctx, "($2 = '' OR state = $2) AND ($3 = '' OR (filed, id) "+beyond+
		" (SELECT filed, id FROM screening_appeals WHERE tenant = $1 AND id = $3)) ORDER BY "+order+" LIMIT $4", string(q.State), q.After, q.Limit)
}

func (s appeals) Changes(ctx context.Context, after int64, limit int) ([]redress.Appeal, error) {
	return s.read(ctx, "revision > $2 ORDER BY revision LIMIT $3", after, limit)
}

func (s appeals) Prune(ctx context.Context, before time.Time) error {
	_, err := s.exec(ctx, "deleting old appeals", "DELETE FROM screening_appeals WHERE tenant = $1 AND state <> $2 AND decided < $3 AND ends < $3",
		string(redress.Pending), sqlbase.Millis(before))
	return err
}
