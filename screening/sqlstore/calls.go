package sqlstore

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/screening/internal/rowid"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/sipmsg"
)

type calls struct{ share }

const (
	callColumns = "id, first_call, last_call, calls, caller, callee, proof, action, rule, dry_run, score, reasons, reference, crowding"

	// rowsPerInsert saves round trips, and stays small since SQLite's drivers bind arguments in quadratic time.
	rowsPerInsert = 16

	// rowsPerDelete keeps an appeal or a setting from waiting long behind a large deletion.
	rowsPerDelete = 1000
)

func (s calls) Write(ctx context.Context, rows []journal.Row, tallies []journal.Tally) error {
	const count = `INSERT INTO screening_tallies AS t (tenant, hour, action, calls, dropped) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (tenant, hour, action) DO UPDATE SET calls = t.calls + $4, dropped = t.dropped + $5`
	// Nodes lock the tallies in one order, so that they cannot deadlock.
	tallies = slices.SortedFunc(slices.Values(tallies), byHourAndAction)
	return s.use(ctx, "writing calls", func(db *sqlbase.DB) error {
		return db.InTx(ctx, func(tx *sqlbase.Tx) error {
			for chunk := range slices.Chunk(rows, rowsPerInsert) {
				if err := s.insert(ctx, tx, chunk); err != nil {
					return err
				}
			}
			for _, t := range tallies {
				if _, err := tx.Exec(ctx, count, s.tenant, sqlbase.Millis(t.Hour), string(t.Action), t.Calls, t.Dropped); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func byHourAndAction(a, b journal.Tally) int {
	return cmp.Or(a.Hour.Compare(b.Hour), cmp.Compare(a.Action, b.Action))
}

func (s calls) insert(ctx context.Context, tx *sqlbase.Tx, rows []journal.Row) error {
	args, tuples := []any{s.tenant}, make([]string, len(rows))
	for i, r := range rows {
		reasons, err := json.Marshal(r.Reasons)
		if err != nil {
			return err
		}
		marks := []string{"$1"}
		for _, value := range []any{
			r.ID, sqlbase.Millis(r.Time), sqlbase.Millis(r.Last), r.Count, r.Caller.String(), r.Callee.String(), int(r.Proof),
			string(r.Action), string(r.Rule), r.DryRun, r.Score, string(reasons), r.Reference, r.Crowding,
		} {
			args = append(args, value)
			marks = append(marks, fmt.Sprint("$", len(args)))
		}
		tuples[i] = "(" + strings.Join(marks, ", ") + ")"
	}
	_, err := tx.Exec(ctx, "INSERT INTO screening_calls (tenant, "+callColumns+") VALUES "+strings.Join(tuples, ", ")+
		" ON CONFLICT (tenant, id) DO UPDATE SET last_call = excluded.last_call, calls = excluded.calls", args...)
	return err
}

func (s calls) Find(ctx context.Context, q journal.Query) ([]journal.Row, error) {
	before := cmp.Or(q.Before, math.MaxInt64)
	if !q.Until.IsZero() {
		before = min(before, rowid.First(q.Until))
	}
	query, args := "SELECT "+callColumns+" FROM screening_calls WHERE tenant = $1 AND id >= $2 AND id < $3", []any{rowid.First(q.Since), before, q.Limit}
	for _, filter := range [][2]string{{"caller", q.Caller.String()}, {"callee", q.Callee.String()}, {"reference", q.Reference}, {"action", string(q.Action)}} {
		if column, value := filter[0], filter[1]; value != "" {
			args = append(args, value)
			query += fmt.Sprintf(" AND %s = $%d", column, len(args)+1)
		}
	}
	return all(ctx, s.share, "reading calls", scanCall, query+" ORDER BY id DESC LIMIT $4", args...)
}

func scanCall(rows *sql.Rows) (r journal.Row, err error) {
	var reasons []byte
	err = rows.Scan(&r.ID, instant{&r.Time}, instant{&r.Last}, &r.Count, party{&r.Caller}, party{&r.Callee}, &r.Proof,
		&r.Action, &r.Rule, &r.DryRun, &r.Score, &reasons, &r.Reference, &r.Crowding)
	if err == nil {
		err = json.Unmarshal(reasons, &r.Reasons)
	}
	return r, err
}

func (s calls) Tallies(ctx context.Context, since time.Time) ([]journal.Tally, error) {
	scan := func(rows *sql.Rows) (t journal.Tally, err error) {
		err = rows.Scan(instant{&t.Hour}, &t.Action, &t.Calls, &t.Dropped)
		return t, err
	}
	return all(ctx, s.share, "reading tallies", scan,
		"SELECT hour, action, calls, dropped FROM screening_tallies WHERE tenant = $1 AND hour >= $2 ORDER BY hour, action", sqlbase.Millis(since))
}

func (s calls) Erase(ctx context.Context, callee sipmsg.Identity) (int, error) {
	return s.delete(ctx, math.MaxInt, "AND callee = $3", callee.String())
}

func (s calls) Trim(ctx context.Context, oldest time.Time, most int) (left, evicted int, err error) {
	if _, err := s.exec(ctx, "deleting old tallies", "DELETE FROM screening_tallies WHERE tenant = $1 AND hour < $2", sqlbase.Millis(oldest)); err != nil {
		return 0, 0, err
	}
	if _, err := s.delete(ctx, math.MaxInt, "AND id < $3", rowid.First(oldest)); err != nil {
		return 0, 0, err
	}
	counts, err := all(ctx, s.share, "counting calls", sqlbase.Column[int], "SELECT COUNT(*) FROM screening_calls WHERE tenant = $1")
	if err != nil {
		return 0, 0, err
	}
	if evicted, err = s.delete(ctx, counts[0]-most, "ORDER BY crowding DESC, id"); err != nil {
		return 0, 0, err
	}
	return counts[0] - evicted, evicted, nil
}

// delete deletes up to most of the rows that a clause picks, a piece at a time.
func (s calls) delete(ctx context.Context, most int, clause string, args ...any) (deleted int, err error) {
	query := "DELETE FROM screening_calls WHERE tenant = $1 AND id IN (SELECT id FROM screening_calls WHERE tenant = $1 " + clause + " LIMIT $2)"
	for deleted < most {
		piece := min(most-deleted, rowsPerDelete)
		rows, err := s.exec(ctx, "deleting calls", query, append([]any{piece}, args...)...)
		if err != nil {
			return 0, err
		}
		if deleted += int(rows); int(rows) < piece {
			break
		}
	}
	return deleted, nil
}
