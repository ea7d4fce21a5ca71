package tenants

import (
	"context"
	"crypto/rand"
	"database/sql"
	"math"
	mathrand "math/rand/v2"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	_ "modernc.org/sqlite"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/consent/sqlstore"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	tenantCount = 500
	spammer     = "+12025550166"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// A tenant differs from every other only by its name. The first has none.
type tenant struct {
	guard      *sipguard.Guard
	challenger *captcha.Challenger
	blocker    *jwscard.Blocker
	relay      *relay.Relay

	mu    sync.Mutex
	asked []consent.Document // what has left through its trunk
}

func (c *tenant) Send(_ context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
	doc, _, err := consent.FindDocument(must(sipmsg.NewRequest(out, sipmsg.Origin{})))
	c.mu.Lock()
	defer c.mu.Unlock()
	c.asked = append(c.asked, doc)
	return must(sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK"})), err
}

func snow(*mathrand.Rand) captcha.Puzzle {
	return captcha.Puzzle{Kind: captcha.QA, Text: "What colour is snow?", Answers: []string{"white"}}
}

type stores struct {
	captcha captcha.Store
	consent relay.Store
}

func inMemory() stores {
	return stores{must(captcha.NewMemoryStore(captcha.MemoryStoreConfig{})), relay.NewMemoryStore()}
}

func onRedis(t *testing.T) stores {
	store := must(redisstore.Open(testenv.Setting(t, "SIPGUARD_TEST_REDIS"), redisstore.Config{Prefix: "test:" + rand.Text() + ":"}))
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return stores{store, relay.NewMemoryStore()}
}

func onSQLite(t *testing.T) stores {
	db := must(sql.Open("sqlite", sqlstore.SQLiteDSN(filepath.Join(t.TempDir(), "consent.db"))))
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { assert.NoError(t, db.Close()) })
	store := must(sqlstore.New(t.Context(), db, sqlstore.SQLite))
	must(db.Exec("PRAGMA synchronous = OFF")) // thousands of writes, none of which has to outlast the test
	return stores{inMemory().captcha, store}
}

func newTenants(shared stores, clock *siptest.Clock, puzzles ...captcha.Generator) []*tenant {
	keys, signer := seal.NewKeyring(), siptest.NewCA().TLS("example.net")
	card := jwscard.Card{Emails: []string{"redress@example.net"}}
	tenants := make([]*tenant, tenantCount)
	for i := range tenants {
		c, name := new(tenant), ""
		if i > 0 {
			name = strconv.Itoa(i)
		}
		c.blocker = must(jwscard.NewBlocker("https://example.net/cards", card, signer, jwscard.BlockerConfig{Tenant: name, Keys: keys}))
		c.challenger = must(captcha.New("https://example.net/captcha", puzzles, captcha.Config{
			Tenant: name, Keys: keys, Store: shared.captcha, Now: clock.Now,
			MaxFailures: 1, MaxRate: math.Inf(1), StoreTimeout: time.Minute, RememberFor: 10 * time.Minute,
		}))
		c.guard = must(sipguard.New(c.blocker, sipguard.Config{Block: must(sipguard.NewList(spammer)), Strangers: c.challenger}))
		c.relay = must(relay.New("example.com", shared.consent, keys, c, relay.Config{Namespace: name, Now: clock.Now, Timeout: time.Minute}))
		tenants[i] = c
	}
	return tenants
}

func (c *tenant) call(t *testing.T, options ...siptest.Option) sipmsg.Verdict {
	return must(c.guard.Filter(t.Context(), siptest.Invite(options...)))
}
