package sqlstore

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	selectPermissions = `SELECT target, recipient, sender, owner, uri, state, removed, nonce, ask_at, expires, until, version, spelling
		FROM consent_permissions WHERE `

	// maxIDs keeps a query within both databases' limits on parameters.
	maxIDs = 4096
)

// Get implements [relay.Store], with one query for up to 4,096 IDs.
func (s *Store) Get(ctx context.Context, ids ...relay.ID) (found []relay.Permission, err error) {
	for chunk := range slices.Chunk(ids, maxIDs) {
		// The last ID fills up to a power of two, so that a driver has few statements to cache.
		args := make([]any, 1<<bits.Len(uint(len(chunk)-1)))
		for i := range args {
			args[i] = s.rowID(chunk[min(i, len(chunk)-1)])
		}
		more, err := s.permissions(ctx, "id IN ("+s.db.Marks(len(args))+")", args...)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

// List implements [relay.Store], with one query.
func (s *Store) List(ctx context.Context, target sipmsg.Identity) ([]relay.Permission, error) {
	return s.permissions(ctx, "namespace = $1 AND target = $2 UNION ALL "+selectPermissions+
		"namespace = $1 AND target = '' AND recipient IN (SELECT recipient FROM consent_permissions WHERE namespace = $1 AND target = $2)",
		s.namespace, s.db.Key(target.String()))
}

// Due implements [relay.Store].
func (s *Store) Due(ctx context.Context, now time.Time, limit int) ([]relay.Permission, error) {
	return s.permissions(ctx, "namespace = $1 AND due > 0 AND due <= $2 ORDER BY due LIMIT $3", s.namespace, sqlbase.Millis(now), limit)
}

// Unanswered implements [relay.Store].
func (s *Store) Unanswered(ctx context.Context, owner sipmsg.Identity) (n int, err error) {
	const query = "SELECT COUNT(*) FROM consent_permissions WHERE namespace = $1 AND owner = $2 AND state IN ('pending', 'waiting')"
	err = s.db.Row(ctx, query, s.namespace, s.db.Key(owner.String())).Scan(&n)
	return n, failed("counting permissions", err)
}

// Put implements [relay.Store].
func (s *Store) Put(ctx context.Context, p relay.Permission, previous int64) error {
	target, recipient, sender, owner, uri := p.Target.String(), p.Recipient.String(), p.Sender.String(), p.Owner.String(), p.URI.String()
	var spelling []byte
	if texts := []string{target, recipient, sender, owner, uri}; slices.ContainsFunc(texts, func(t string) bool { return s.db.Key(t) != t }) {
		spelling = []byte(strings.Join(texts, "\n"))
	}
	args := []any{
		s.rowID(p.ID()), s.db.Key(owner), s.db.Key(uri), string(p.State), p.Removed, p.Nonce[:],
		sqlbase.Millis(p.AskAt), sqlbase.Millis(p.Expires), sqlbase.Millis(p.Until), sqlbase.Millis(p.Due()), p.Version, spelling,
	}
	if previous == 0 {
		return s.changeOne(ctx, `INSERT INTO consent_permissions
			(id, owner, uri, state, removed, nonce, ask_at, expires, until, due, version, spelling, target, recipient, sender, namespace)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) ON CONFLICT (id) DO NOTHING`,
			append(args, s.db.Key(target), s.db.Key(recipient), s.db.Key(sender), s.namespace)...)
	}
	return s.changeOne(ctx, `UPDATE consent_permissions SET owner = $2, uri = $3, state = $4, removed = $5, nonce = $6,
		ask_at = $7, expires = $8, until = $9, due = $10, version = $11, spelling = $12 WHERE id = $1 AND version = $13`,
		append(args, previous)...)
}

// Delete implements [relay.Store].
func (s *Store) Delete(ctx context.Context, id relay.ID, version int64) error {
	return s.changeOne(ctx, "DELETE FROM consent_permissions WHERE id = $1 AND version = $2", s.rowID(id), version)
}

func (s *Store) changeOne(ctx context.Context, query string, args ...any) error {
	rows, err := s.db.Exec(ctx, query, args...)
	if err == nil && rows == 0 {
		return relay.ErrConflict
	}
	return failed("writing a permission", err)
}

func (s *Store) permissions(ctx context.Context, where string, args ...any) ([]relay.Permission, error) {
	found, err := sqlbase.All(ctx, s.db, scanPermission, selectPermissions+where, args...)
	return found, failed("reading permissions", err)
}

func scanPermission(rows *sql.Rows) (p relay.Permission, err error) {
	var target, recipient, sender, owner, uri, state, nonce, spelling []byte
	var askAt, expires, until int64
	err = rows.Scan(&target, &recipient, &sender, &owner, &uri, &state, &p.Removed, &nonce, &askAt, &expires, &until, &p.Version, &spelling)
	if err != nil {
		return relay.Permission{}, err
	}
	if texts := bytes.Split(spelling, []byte("\n")); len(texts) == 5 {
		target, recipient, sender, owner, uri = texts[0], texts[1], texts[2], texts[3], texts[4]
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
	p.Nonce, p.AskAt, p.Expires, p.Until = [16]byte(nonce), sqlbase.Time(askAt), sqlbase.Time(expires), sqlbase.Time(until)
	return p, nil
}
