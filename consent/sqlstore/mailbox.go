package sqlstore

import (
	"context"
	"database/sql"
	"time"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/sipmsg"
)

// Mailbox returns the store for a mailbox, in the same database.
func (s *Store) Mailbox() mailbox.Store { return mail{s} }

type mail struct{ store *Store }

func (m mail) Put(ctx context.Context, item mailbox.Item, maxPerUser, maxTotal int) error {
	return failed("storing a message", m.store.db.InTx(ctx, func(tx *sqlbase.Tx) error {
		if err := tx.Lock(ctx, "mailbox"); err != nil {
			return err
		}
		var copies, own, total int
		var last int64
		err := tx.Row(ctx, `SELECT COUNT(*) FILTER (WHERE id = $2), COUNT(*), (SELECT COUNT(*) FROM consent_mail WHERE namespace = $3), COALESCE(MAX(seq), 0)
			FROM consent_mail WHERE recipient = $1`, m.store.key(item.User.String()), item.ID, m.store.namespace).Scan(&copies, &own, &total, &last)
		switch {
		case err != nil || copies > 0:
			return err
		case own >= maxPerUser || total >= maxTotal:
			return mailbox.ErrFull
		}
		_, err = tx.Exec(ctx, "INSERT INTO consent_mail (recipient, id, seq, expires, claimed, sealed, namespace, spelling) VALUES ($1, $2, $3, $4, 0, $5, $6, $7)",
			m.store.key(item.User.String()), item.ID, last+1, sqlbase.Millis(item.Expires), item.Sealed, m.store.namespace, m.store.spelling(item.User))
		return err
	}))
}

func (m mail) List(ctx context.Context, user sipmsg.Identity) ([]mailbox.Item, error) {
	items, err := sqlbase.All(ctx, m.store.db, func(rows *sql.Rows) (mailbox.Item, error) {
		item := mailbox.Item{User: user}
		var expires int64
		err := rows.Scan(&item.ID, &expires, &item.Sealed)
		item.Expires = sqlbase.Time(expires)
		return item, err
	}, "SELECT id, expires, sealed FROM consent_mail WHERE recipient = $1 ORDER BY seq", m.store.key(user.String()))
	return items, failed("listing messages", err)
}

func (m mail) Claim(ctx context.Context, user sipmsg.Identity, id string, now, until time.Time) (bool, error) {
	n, err := m.store.db.Exec(ctx, "UPDATE consent_mail SET claimed = $4 WHERE recipient = $1 AND id = $2 AND claimed <= $3",
		m.store.key(user.String()), id, sqlbase.Millis(now), sqlbase.Millis(until))
	return n > 0, failed("claiming a message", err)
}

func (m mail) Release(ctx context.Context, user sipmsg.Identity, id string) error {
	_, err := m.store.db.Exec(ctx, "UPDATE consent_mail SET claimed = 0 WHERE recipient = $1 AND id = $2", m.store.key(user.String()), id)
	return failed("releasing a message", err)
}

func (m mail) Delete(ctx context.Context, user sipmsg.Identity, id string) error {
	_, err := m.store.db.Exec(ctx, "DELETE FROM consent_mail WHERE recipient = $1 AND id = $2", m.store.key(user.String()), id)
	return failed("deleting a message", err)
}

func (m mail) Sweep(ctx context.Context, now time.Time) ([]sipmsg.Identity, error) {
	if _, err := m.store.db.Exec(ctx, "DELETE FROM consent_mail WHERE namespace = $1 AND expires <= $2", m.store.namespace, sqlbase.Millis(now)); err != nil {
		return nil, failed("deleting expired messages", err)
	}
	users, err := sqlbase.All(ctx, m.store.db, scanIdentity, "SELECT DISTINCT recipient, spelling FROM consent_mail WHERE namespace = $1", m.store.namespace)
	return users, failed("finding who has messages", err)
}
