package sqlstore

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	selectPermissions = `SELECT target, recipient, sender, owner, uri, state, removed, nonce, ask_at, expires, until, version
		FROM consent_permissions WHERE `

	// maxIDs keeps a query within both databases' limits on parameters.
	maxIDs = 4096
)

// Get implements [relay.Store], with one query for up to 4,096 IDs.
func (s *Store) Get(ctx context.Context, ids ...relay.ID) (found []relay.Permission, err error) {
	for chunk := range slices.Chunk(ids, maxIDs) {
		// The last ID fills up to a power of two, so that a driver has few statements to cache.
		args := make([]any, 1<<bits.Len(uint(len(chunk)-1)))
		marks := make([]string, len(args))
		for i := range args {
			args[i], marks[i] = chunk[min(i, len(chunk)-1)][:], "?"
			if s.dialect == PostgreSQL {
				marks[i] = "$" + strconv.Itoa(i+1)
			}
		}
		more, err := s.permissions(ctx, "id IN ("+strings.Join(marks, ",")+")", args...)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

// List implements [relay.Store], with one query.
func (s *Store) List(ctx context.Context, target sipmsg.Identity) ([]relay.Permission, error) {
	if !utf8.ValidString(target.String()) {
		return nil, nil // No such target is stored, and PostgreSQL would call it an error.
	}
	return s.permissions(ctx, "target = $1 UNION ALL "+selectPermissions+
		"target = '' AND recipient IN (SELECT recipient FROM consent_permissions WHERE target = $1)", target.String())
}

// Due implements [relay.Store].
func (s *Store) Due(ctx context.Context, now time.Time, limit int) ([]relay.Permission, error) {
	return s.permissions(ctx, "due > 0 AND due <= $1 ORDER BY due LIMIT $2", toMillis(now), limit)
}

// Unanswered implements [relay.Store].
func (s *Store) Unanswered(ctx context.Context, owner sipmsg.Identity) (n int, err error) {
	const query = "SELECT COUNT(*) FROM consent_permissions WHERE owner = $1 AND state IN ('pending', 'waiting')"
	err = s.db.QueryRowContext(ctx, query, owner.String()).Scan(&n)
	return n, failed("counting permissions", err)
}

// Put implements [relay.Store].
func (s *Store) Put(ctx context.Context, p relay.Permission, previous int64) error {
	id := p.ID()
	args := []any{
		id[:], p.Owner.String(), p.URI.String(), string(p.State), p.Removed, p.Nonce[:],
		toMillis(p.AskAt), toMillis(p.Expires), toMillis(p.Until), toMillis(p.Due()), p.Version,
	}
	if previous == 0 {
		return s.changeOne(ctx, `INSERT INTO consent_permissions
			(id, owner, uri, state, removed, nonce, ask_at, expires, until, due, version, target, recipient, sender)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14) ON CONFLICT (id) DO NOTHING`,
			append(args, p.Target.String(), p.Recipient.String(), p.Sender.String())...)
	}
	return s.changeOne(ctx, `UPDATE consent_permissions SET owner = $2, uri = $3, state = $4, removed = $5, nonce = $6,
		ask_at = $7, expires = $8, until = $9, due = $10, version = $11 WHERE id = $1 AND version = $12`,
		append(args, previous)...)
}

// Delete implements [relay.Store].
func (s *Store) Delete(ctx context.Context, id relay.ID, version int64) error {
	return s.changeOne(ctx, "DELETE FROM consent_permissions WHERE id = $1 AND version = $2", id[:], version)
}

func (s *Store) changeOne(ctx context.Context, query string, args ...any) error {
	rows, err := s.exec(ctx, query, args...)
	if err == nil && rows == 0 {
		return relay.ErrConflict
	}
	return failed("writing a permission", err)
}

func (s *Store) permissions(ctx context.Context, where string, args ...any) ([]relay.Permission, error) {
	found, err := queryAll(ctx, s.db, scanPermission, selectPermissions+where, args...)
	return found, failed("reading permissions", err)
}

func scanPermission(rows *sql.Rows) (p relay.Permission, err error) {
	var target, recipient, sender, owner, uri, state, nonce []byte
	var askAt, expires, until int64
	err = rows.Scan(&target, &recipient, &sender, &owner, &uri, &state, &p.Removed, &nonce, &askAt, &expires, &until, &p.Version)
	if err != nil {
		return relay.Permission{}, err
	}
	p.State, err = consent.ParseState(string(state))
	err = errors.Join(err, p.Target.UnmarshalText(target), p.Recipient.UnmarshalText(recipient),
		p.Sender.UnmarshalText(sender), p.Owner.UnmarshalText(owner), p.URI.UnmarshalText(uri))
	if err == nil && len(nonce) != len(p.Nonce) {
		err = fmt.Errorf("a nonce of %d bytes", len(nonce))
	}
	if err != nil {
		// The cause is not wrapped: a damaged row must not pass for a malformed request.
		return relay.Permission{}, fmt.Errorf("the row of %.64q at %.64q is damaged: %v", recipient, target, err)
	}
	p.Nonce, p.AskAt, p.Expires, p.Until = [16]byte(nonce), fromMillis(askAt), fromMillis(expires), fromMillis(until)
	return p, nil
}

func toMillis(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return max(1, t.UnixMilli())
}

func fromMillis(ms int64) time.Time {
	if ms == 0 {
		return time.Time{}
	}
	return time.UnixMilli(ms).UTC()
}
