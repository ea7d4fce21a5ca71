package sqlstore

import (
	"context"
	"database/sql"
	"time"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/sipmsg"
)

// mailLock is the PostgreSQL advisory lock under which nodes count and add messages.
const mailLock = 0x6d61696c626f78 // "mailbox"

// Mailbox returns the store for a mailbox, in the same database.
func (s *Store) Mailbox() mailbox.Store { return mail{s} }

type mail struct{ store *Store }

func (m mail) Put(ctx context.Context, item mailbox.Item, maxPerUser, maxTotal int) error {
	return failed("storing a message", m.store.inTx(ctx, func(tx *sql.Tx) error {
		if m.store.dialect == PostgreSQL {
			if _, err := tx.ExecContext(ctx, "SELECT pg_advisory_xact_lock($1)", int64(mailLock)); err != nil {
				return err
			}
		}
		var copies, own, total int
		var last int64
		err := tx.QueryRowContext(ctx, `SELECT COUNT(*) FILTER (WHERE id = $2), COUNT(*), (SELECT COUNT(*) FROM consent_mail), COALESCE(MAX(seq), 0)
			FROM consent_mail WHERE recipient = $1`, item.User.String(), item.ID).Scan(&copies, &own, &total, &last)
		switch {
		case err != nil || copies > 0:
			return err
		case own >= maxPerUser || total >= maxTotal:
			return mailbox.ErrFull
		}
		_, err = tx.ExecContext(ctx, "INSERT INTO consent_mail (recipient, id, seq, expires, claimed, sealed) VALUES ($1, $2, $3, $4, 0, $5)",
			item.User.String(), item.ID, last+1, toMillis(item.Expires), item.Sealed)
		return err
	}))
}

func (m mail) List(ctx context.Context, user sipmsg.Identity) ([]mailbox.Item, error) {
	items, err := queryAll(ctx, m.store.db, func(rows *sql.Rows) (mailbox.Item, error) {
		item := mailbox.Item{User: user}
		var expires int64
		err := rows.Scan(&item.ID, &expires, &item.Sealed)
		item.Expires = fromMillis(expires)
		return item, err
	}, "SELECT id, expires, sealed FROM consent_mail WHERE recipient = $1 ORDER BY seq", user.String())
	return items, failed("listing messages", err)
}

func (m mail) Claim(ctx context.Context, user sipmsg.Identity, id string, now, until time.Time) (bool, error) {
	n, err := m.store.exec(ctx, "UPDATE consent_mail SET claimed = $4 WHERE recipient = $1 AND id = $2 AND claimed <= $3",
		user.String(), id, toMillis(now), toMillis(until))
	return n > 0, failed("claiming a message", err)
}

func (m mail) Release(ctx context.Context, user sipmsg.Identity, id string) error {
	_, err := m.store.exec(ctx, "UPDATE consent_mail SET claimed = 0 WHERE recipient = $1 AND id = $2", user.String(), id)
	return failed("releasing a message", err)
}

func (m mail) Delete(ctx context.Context, user sipmsg.Identity, id string) error {
	_, err := m.store.exec(ctx, "DELETE FROM consent_mail WHERE recipient = $1 AND id = $2", user.String(), id)
	return failed("deleting a message", err)
}

func (m mail) Sweep(ctx context.Context, now time.Time) ([]sipmsg.Identity, error) {
	if _, err := m.store.exec(ctx, "DELETE FROM consent_mail WHERE expires <= $1", toMillis(now)); err != nil {
		return nil, failed("deleting expired messages", err)
	}
	users, err := queryAll(ctx, m.store.db, scanIdentity, "SELECT DISTINCT recipient FROM consent_mail")
	return users, failed("finding who has messages", err)
}
