package sqlbase

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sipguard/sipguard/internal/setting"
)

// A Dialect is a kind of database.
type Dialect uint8

// The databases that a store can use.
const (
	SQLite Dialect = iota + 1
	PostgreSQL
)

// String returns "SQLite" or "PostgreSQL".
func (d Dialect) String() string {
	switch d {
	case SQLite:
		return "SQLite"
	case PostgreSQL:
		return "PostgreSQL"
	}
	return "Dialect(" + strconv.Itoa(int(d)) + ")"
}

// Set reads a dialect's name.
func (d *Dialect) Set(name string) error {
	var position Dialect
	err := setting.ByName(&position, name, "sqlstore: the dialect", SQLite.String(), PostgreSQL.String())
	if err == nil {
		*d = SQLite + position
	}
	return err
}

// UnmarshalJSON reads a dialect's name, or its number.
func (d *Dialect) UnmarshalJSON(data []byte) error {
	var name string
	if json.Unmarshal(data, &name) == nil && name != "" {
		return d.Set(name)
	}
	return json.Unmarshal(data, (*uint8)(d))
}

// SQLiteDSN returns the name under which a file is opened as a store needs it: readers do not wait
// for the writer, and a commit waits for the disk. Each setting is spelt for modernc.org/sqlite and
// for github.com/mattn/go-sqlite3.
func SQLiteDSN(path string) string {
	return "file:" + url.PathEscape(filepath.ToSlash(path)) +
		"?_pragma=busy_timeout(5000)&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_txlock=immediate" +
		"&_busy_timeout=5000&_journal_mode=WAL&_synchronous=FULL"
}

// bind turns $N into ?N for SQLite, to which $N is a name that gets its number where it first appears.
func (d Dialect) bind(query string) string {
	if d != SQLite || !strings.Contains(query, "$") {
		return query
	}
	bound := []byte(query)
	for i, c := range bound[:len(bound)-1] {
		if next := bound[i+1]; c == '$' && '1' <= next && next <= '9' {
			bound[i] = '?'
		}
	}
	return string(bound)
}

// Marks returns n placeholders, for a list in a query that has no others.
func (d Dialect) Marks(n int) string {
	marks := make([]string, n)
	for i := range marks {
		if marks[i] = "?"; d == PostgreSQL {
			marks[i] = "$" + strconv.Itoa(i+1)
		}
	}
	return strings.Join(marks, ",")
}

// MaxKeyBytes lets two keys fit in an entry of a PostgreSQL index, which holds 2,704 bytes.
const MaxKeyBytes = 1200

// Key returns text in a form that an indexed TEXT column takes, and that a query can compare. That
// is text itself, unless PostgreSQL would refuse it as too long or not UTF-8: then it is "#" and the
// text's SHA-256 in hex. Keep the text in a BYTEA column too if it must be read back.
func (d Dialect) Key(text string) string {
	if d != PostgreSQL || len(text) <= MaxKeyBytes && utf8.ValidString(text) && !strings.Contains(text, "\x00") {
		return text
	}
	sum := sha256.Sum256([]byte(text))
	return "#" + hex.EncodeToString(sum[:])
}
