package sqlstore

import (
	"context"
	"errors"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

// ErrOtherKeys means that a database has been used with keys that this node does not have.
var ErrOtherKeys = errors.New("sqlstore: the database was first used with other keys")

// CheckKeys returns [ErrOtherKeys] unless the ring holds the key that sealed when CheckKeys was
// first called on this database. Call it at start: with the wrong keys a relay seems to work, and
// answers 404 to the grants and denials of everyone whom another node has asked. It stores no key, and
// the check is one for all namespaces.
func (s *Store) CheckKeys(ctx context.Context, keys *seal.Keyring) error {
	const purpose = "consent key check"
	token := string(keys.Seal(nil, purpose, nil))
	if _, err := s.db.Exec(ctx, "INSERT INTO consent_key_check (id, token) VALUES (1, $1) ON CONFLICT (id) DO NOTHING", token); err != nil {
		return failed("checking the keys", err)
	}
	if err := s.db.Row(ctx, "SELECT token FROM consent_key_check").Scan(&token); err != nil {
		return failed("checking the keys", err)
	}
	if _, err := keys.Open(nil, purpose, token); err != nil {
		return ErrOtherKeys
	}
	return nil
}
