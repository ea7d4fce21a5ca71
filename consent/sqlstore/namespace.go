package sqlstore

import (
	"crypto/sha256"
	"database/sql"
	"fmt"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

// In returns the part of the database that has this name, with permissions, documents and a mailbox
// of its own. It costs no query. [New] returns the part with the empty name.
func (s *Store) In(namespace string) *Store {
	return &Store{db: s.db, namespace: namespace, swept: s.swept}
}

// Namespace implements [relay.NamespacedStore], with [Store.In].
func (s *Store) Namespace(name string) relay.Store { return s.In(name) }

// key returns what a primary key holds for an identity or a counter's name, of which none starts with "@".
func (s *Store) key(text string) string {
	if s.namespace != "" {
		text = "@" + s.namespace + "\n" + text
	}
	return s.db.Key(text)
}

// rowID returns the primary key of a permission.
func (s *Store) rowID(id relay.ID) []byte {
	if s.namespace == "" {
		return id[:]
	}
	sum := sha256.Sum256(append(id[:], s.namespace...))
	return sum[:len(id)]
}

// spelling returns the column from which an identity is read back if its key is something else.
func (s *Store) spelling(id sipmsg.Identity) []byte {
	if text := id.String(); s.key(text) != text {
		return []byte(text)
	}
	return nil
}

// storedIdentity does not wrap ErrMalformed, which would blame the request for a damaged row.
func storedIdentity(key string, spelling []byte) (sipmsg.Identity, error) {
	if len(spelling) > 0 {
		key = string(spelling)
	}
	id, err := sipmsg.ParseIdentity(key)
	if err != nil {
		return sipmsg.Identity{}, fmt.Errorf("the stored identity %.64q is damaged", key)
	}
	return id, nil
}

func scanIdentity(rows *sql.Rows) (sipmsg.Identity, error) {
	var key string
	var spelling []byte
	if err := rows.Scan(&key, &spelling); err != nil {
		return sipmsg.Identity{}, err
	}
	return storedIdentity(key, spelling)
}
