package sqlstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"

	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
)

type subscribers struct{ share }

func (s subscribers) Put(ctx context.Context, id sipmsg.Identity, settings subscriber.Settings) error {
	text, err := json.Marshal(settings)
	if err != nil {
		return fmt.Errorf("sqlstore: %w", err)
	}
	_, err = s.revise(ctx, "subscribers", `INSERT INTO screening_subscribers (tenant, revision, subscriber, settings) VALUES ($1, $2, $3, $4)
		ON CONFLICT (tenant, subscriber) DO UPDATE SET revision = $2, settings = $4`, id.String(), string(text))
	return err
}

func (s subscribers) Changes(ctx context.Context, after int64, limit int) ([]subscriber.Change, error) {
	return all(ctx, s.share, "reading subscribers", scanChange, `SELECT revision, subscriber, settings FROM screening_subscribers
		WHERE tenant = $1 AND revision > $2 ORDER BY revision LIMIT $3`, after, limit)
}

func scanChange(rows *sql.Rows) (c subscriber.Change, err error) {
	var settings []byte
	if err := rows.Scan(&c.Revision, party{&c.Subscriber}, &settings); err != nil {
		return c, err
	}
	if err := json.Unmarshal(settings, &c.Settings); err != nil {
		return c, fmt.Errorf("the settings of %s are damaged: %w", c.Subscriber, err)
	}
	return c, nil
}
