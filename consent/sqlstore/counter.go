package sqlstore

import (
	"context"
	"time"

	"github.com/sipguard/sipguard/internal/storage/sqlbase"
)

// sweepInterval is how often a node deletes the counters that have ended.
const sweepInterval = time.Minute

// Count implements [relay.Store].
func (s *Store) Count(ctx context.Context, name string, now time.Time, period time.Duration) (sum int, err error) {
	if last := s.swept.Load(); now.Sub(sqlbase.Time(last)) >= sweepInterval && s.swept.CompareAndSwap(last, sqlbase.Millis(now)) {
		// A backlog goes in pieces, each with a later count, so that none waits long.
		const piece = 1000
		rows, err := s.db.Exec(ctx, `DELETE FROM consent_counters WHERE ends <= $1
			AND name IN (SELECT name FROM consent_counters WHERE ends <= $1 LIMIT $2)`, sqlbase.Millis(now), piece)
		if err != nil {
			return 0, failed("deleting counters", err)
		}
		if rows == piece {
			s.swept.Store(0)
		}
	}
	const query = `INSERT INTO consent_counters AS c (name, total, ends) VALUES ($1, 1, $3)
		ON CONFLICT (name) DO UPDATE SET
			total = CASE WHEN c.ends <= $2 THEN 1 ELSE c.total + 1 END,
			ends = CASE WHEN c.ends <= $2 THEN $3 ELSE c.ends END
		RETURNING total`
	err = s.db.Returning(ctx, query, s.key(name), sqlbase.Millis(now), sqlbase.Millis(now.Add(period))).Scan(&sum)
	if err != nil {
		return 0, failed("counting", err)
	}
	return sum, nil
}
