package bench

import (
	"context"
	"database/sql"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"
	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const sqlListSize = 100

// A sqlRelay is a relay whose database holds lists of 100 recipients who have all agreed.
type sqlRelay struct {
	*relay.Relay
	lists int

	mu     sync.Mutex
	grants []string // the grant URIs of those who were asked afterwards
}

func sqlTarget(list int) sipmsg.Identity {
	return sipmsg.MustParseIdentity(fmt.Sprintf("sip:list%d@example.com", list))
}

func sqlRecipient(list, i int) sipmsg.URI {
	uri, _ := sipmsg.ParseURI(fmt.Sprintf("sips:user%d.%d@example.org", i, list))
	return uri
}

func newSQLRelay(t testing.TB, dialect sqlstore.Dialect, lists, asked int) *sqlRelay {
	driver, name := "sqlite", sqlstore.SQLiteDSN(filepath.Join(t.TempDir(), "consent.db"))
	if dialect == sqlstore.PostgreSQL {
		driver, name = "pgx", rig.PostgreSQL(t).URL
	}
	db, err := sql.Open(driver, name)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	db.SetMaxOpenConns(16)
	db.SetMaxIdleConns(16)
	store, err := sqlstore.New(t.Context(), db, dialect)
	require.NoError(t, err)
	sqlFill(t, db, dialect, lists)

	r := &sqlRelay{lists: lists}
	r.Relay, err = relay.New("example.com", store, seal.NewKeyring(), r, relay.Config{MaxPending: asked, MaxAdditions: asked, Timeout: time.Minute})
	require.NoError(t, err)
	for i := range asked {
		list := rand.IntN(lists)
		_, err := r.Add(t.Context(), relay.Addition{Owner: sqlTarget(0), Target: sqlTarget(lists + list), Recipient: sqlRecipient(list, sqlListSize+i)})
		require.NoError(t, err)
		require.NoError(t, r.Flush(t.Context()))
	}
	require.Len(t, r.grants, asked)
	return r
}

// sqlFill writes the rows in one transaction, since a million commits would take too long. Each
// statement has one member of many lists, so that a list lies scattered, as if it had grown slowly.
func sqlFill(t testing.TB, db *sql.DB, dialect sqlstore.Dialect, lists int) {
	const batch = 20
	renew := time.Now().AddDate(1, 0, 0).UnixMilli()
	var rows []string
	for n := 0; n < 4*batch; n += 4 {
		rows = append(rows, fmt.Sprintf("($%[1]d, $%[2]d, $%[3]d, '', $%[2]d, $%[4]d, 'granted', FALSE, $%[1]d, %[5]d, %[5]d, 0, %[5]d, 1)", n+1, n+2, n+3, n+4, renew))
	}
	tx, err := db.Begin()
	require.NoError(t, err)
	insert, err := tx.Prepare(`INSERT INTO consent_permissions (id, target, recipient, sender, owner, uri, state, removed, nonce, ask_at, expires, until, due, version)
		VALUES ` + strings.Join(rows, ", "))
	require.NoError(t, err)
	var args []any
	for n := range lists * sqlListSize {
		uri := sqlRecipient(n%lists, n/lists)
		key := relay.Key{Target: sqlTarget(n % lists), Recipient: uri.Identity()}
		id := key.ID()
		if args = append(args, id[:], key.Target.String(), key.Recipient.String(), uri.String()); len(args) == 4*batch {
			_, err := insert.Exec(args...)
			require.NoError(t, err)
			args = args[:0]
		}
	}
	require.NoError(t, tx.Commit())
	if dialect == sqlstore.PostgreSQL {
		// The server would do both by itself, but in the middle of the measurement.
		for _, statement := range []string{"VACUUM ANALYZE", "CHECKPOINT"} {
			_, err = db.Exec(statement)
			require.NoError(t, err)
		}
	}
}

// Send stands for the recipients, and keeps the URI by which each can agree.
func (r *sqlRelay) Send(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	req, err := sipmsg.NewRequest(out, sipmsg.Origin{})
	if err != nil {
		return nil, err
	}
	doc, _, err := consent.FindDocument(req)
	if err != nil {
		return nil, err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.grants = append(r.grants, doc.Rules[0].Grant[0].String())
	return sipmsg.NewResponse(sipmsg.Reply{Code: 200})
}

// grant serves one PUBLISH: it opens the URI, reads the permission, and commits the grant to disk.
func (r *sqlRelay) grant(ctx context.Context, n int) error {
	verdict, err := r.Filter(ctx, siptest.Request("PUBLISH", siptest.Target(r.grants[n%len(r.grants)]), siptest.Over(sipmsg.TLS)))
	if err == nil && (verdict.Reply.Code != 200 || verdict.Reason != "granted") {
		return fmt.Errorf("a grant got %d (%s)", verdict.Reply.Code, verdict.Reason)
	}
	return err
}

// stored finds those who agreed on a random stored list.
func (r *sqlRelay) stored(ctx context.Context) (int, error) {
	agreed, err := r.Recipients(ctx, sipmsg.Identity{}, sqlTarget(rand.IntN(r.lists)))
	return len(agreed), err
}

// contained checks a random list as if a request had carried it.
func (r *sqlRelay) contained(ctx context.Context) (int, error) {
	list, uris := rand.IntN(r.lists), make([]sipmsg.URI, sqlListSize)
	for i := range uris {
		uris[i] = sqlRecipient(list, i)
	}
	agreed, _, err := r.Check(ctx, sipmsg.Identity{}, sqlTarget(list), uris...)
	return len(agreed), err
}

func TestConsentSQLDoesTheWork(t *testing.T) {
	for _, dialect := range []sqlstore.Dialect{sqlstore.SQLite, sqlstore.PostgreSQL} {
		t.Run(dialect.String(), func(t *testing.T) {
			r := newSQLRelay(t, dialect, 5, 2)
			require.NoError(t, r.grant(t.Context(), 1))
			for _, check := range []func(context.Context) (int, error){r.stored, r.contained} {
				n, err := check(t.Context())
				require.NoError(t, err)
				require.Equal(t, sqlListSize, n)
			}
		})
	}
}

// BenchmarkConsentSQL measures each database at a million permissions. Loading them takes far
// longer than measuring. The grants go round 2,000 further permissions, so most are renewals,
// which read and write the same.
func BenchmarkConsentSQL(b *testing.B) {
	for _, dialect := range []sqlstore.Dialect{sqlstore.SQLite, sqlstore.PostgreSQL} {
		b.Run(dialect.String(), func(b *testing.B) {
			r := newSQLRelay(b, dialect, 1_000_000/sqlListSize, 2000)
			for _, clients := range []int{1, 16} {
				b.Run(fmt.Sprintf("grant/clients=%d", clients), func(b *testing.B) { r.benchmarkGrants(b, clients) })
			}
			b.Run("list100/stored", func(b *testing.B) { benchmarkSQLList(b, r.stored) })
			b.Run("list100/contained", func(b *testing.B) { benchmarkSQLList(b, r.contained) })
		})
	}
}

func (r *sqlRelay) benchmarkGrants(b *testing.B, clients int) {
	var next atomic.Int64
	var all sync.WaitGroup
	for range clients {
		all.Go(func() {
			for n := int(next.Add(1)); n <= b.N; n = int(next.Add(1)) {
				if err := r.grant(b.Context(), n); err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	all.Wait()
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "grants/s")
}

func benchmarkSQLList(b *testing.B, check func(context.Context) (int, error)) {
	for b.Loop() {
		if n, err := check(b.Context()); err != nil || n != sqlListSize {
			b.Fatal(n, err)
		}
	}
}
