package sqlstore

import (
	"context"
	"database/sql"
	"maps"
	"slices"
	"time"

	"github.com/sipguard/sipguard/consent/xcap"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/sipmsg"
)

// Documents returns the store for an XCAP server, in the same database.
func (s *Store) Documents() xcap.Store { return documents{s} }

type documents struct{ store *Store }

func (d documents) Get(ctx context.Context, owner sipmsg.Identity, name string) (xcap.Record, error) {
	records, err := d.records(ctx, "owner = $1 AND name = $2", d.store.key(owner.String()), name)
	switch {
	case err != nil:
		return xcap.Record{}, failed("loading a document", err)
	case len(records) == 0:
		return xcap.Record{Owner: owner, Name: name}, nil
	}
	return records[0], nil
}

func (d documents) Due(ctx context.Context, now time.Time, limit int) ([]xcap.Record, error) {
	records, err := d.records(ctx, "namespace = $1 AND due > 0 AND due <= $2 ORDER BY due LIMIT $3", d.store.namespace, sqlbase.Millis(now), limit)
	return records, failed("finding interrupted changes", err)
}

func (d documents) records(ctx context.Context, where string, args ...any) ([]xcap.Record, error) {
	return sqlbase.All(ctx, d.store.db, func(rows *sql.Rows) (r xcap.Record, err error) {
		var owner string
		var due int64
		var spelling []byte
		if err := rows.Scan(&owner, &r.Name, &r.Version, &r.Body, &due, &r.Journal, &spelling); err != nil {
			return r, err
		}
		r.Due = sqlbase.Time(due)
		r.Owner, err = storedIdentity(owner, spelling)
		return r, err
	}, "SELECT owner, name, version, body, due, journal, spelling FROM consent_documents WHERE "+where, args...)
}

func (d documents) Put(ctx context.Context, r xcap.Record, previous string, targets []sipmsg.Identity) error {
	query := "UPDATE consent_documents SET version = $3, body = $4, due = $5, journal = $6 WHERE owner = $1 AND name = $2 AND version = $7"
	args := []any{d.store.key(r.Owner.String()), r.Name, r.Version, r.Body, sqlbase.Millis(r.Due), r.Journal}
	if previous == "" {
		query = `INSERT INTO consent_documents (owner, name, version, body, due, journal, namespace, spelling)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING`
		args = append(args, d.store.namespace, d.store.spelling(r.Owner))
	} else {
		args = append(args, previous)
	}
	return failed("saving a document", d.change(ctx, r, targets, query, args...))
}

func (d documents) Delete(ctx context.Context, r xcap.Record) error {
	const query = "DELETE FROM consent_documents WHERE owner = $1 AND name = $2 AND version = $3"
	return failed("deleting a document", d.change(ctx, r, nil, query, d.store.key(r.Owner.String()), r.Name, r.Version))
}

// change runs a statement on a record's row, and gives the record these targets.
func (d documents) change(ctx context.Context, r xcap.Record, targets []sipmsg.Identity, query string, args ...any) error {
	return d.store.db.InTx(ctx, func(tx *sqlbase.Tx) error {
		if err := mustChange(ctx, tx, xcap.ErrConflict, query, args...); err != nil {
			return err
		}
		held, err := sqlbase.All(ctx, tx, sqlbase.Column[string], "SELECT target FROM consent_lists WHERE owner = $1 AND name = $2", d.store.key(r.Owner.String()), r.Name)
		if err != nil {
			return err
		}
		wanted := make([]string, len(targets))
		for i, target := range targets {
			wanted[i] = d.store.key(target.String())
		}
		for _, target := range without(wanted, held) {
			const claim = "INSERT INTO consent_lists (target, owner, name, spelling) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING"
			if err := mustChange(ctx, tx, xcap.ErrTaken, claim, target, d.store.key(r.Owner.String()), r.Name, d.store.spelling(r.Owner)); err != nil {
				return err
			}
		}
		for _, target := range without(held, wanted) {
			if _, err := tx.Exec(ctx, "DELETE FROM consent_lists WHERE target = $1", target); err != nil {
				return err
			}
		}
		return nil
	})
}

// without returns those of all that are not in some. They are sorted, so that two transactions
// take their locks in the same order.
func without(all, some []string) []string {
	kept := make(map[string]bool)
	for _, key := range all {
		kept[key] = true
	}
	for _, key := range some {
		delete(kept, key)
	}
	return slices.Sorted(maps.Keys(kept))
}

func (d documents) Count(ctx context.Context, owner sipmsg.Identity) (n int, err error) {
	err = d.store.db.Row(ctx, "SELECT COUNT(*) FROM consent_documents WHERE owner = $1", d.store.key(owner.String())).Scan(&n)
	return n, failed("counting documents", err)
}

func (d documents) Owner(ctx context.Context, target sipmsg.Identity) (sipmsg.Identity, error) {
	owners, err := sqlbase.All(ctx, d.store.db, scanIdentity, "SELECT owner, spelling FROM consent_lists WHERE target = $1", d.store.key(target.String()))
	if len(owners) == 0 {
		return sipmsg.Identity{}, failed("finding a list's owner", err)
	}
	return owners[0], nil
}

// mustChange runs a statement, and returns otherwise if it changes no row.
func mustChange(ctx context.Context, tx *sqlbase.Tx, otherwise error, query string, args ...any) error {
	n, err := tx.Exec(ctx, query, args...)
	if err == nil && n == 0 {
		return otherwise
	}
	return err
}
