package relay_test

import (
	"context"
	"fmt"
	"runtime"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// A polledStore counts the searches for work, in all its namespaces.
type polledStore struct {
	relay.Store
	polls *atomic.Int32
}

func (s polledStore) Namespace(name string) relay.Store {
	return polledStore{s.Store.(relay.NamespacedStore).Namespace(name), s.polls}
}

func (s polledStore) Due(ctx context.Context, now time.Time, limit int) ([]relay.Permission, error) {
	s.polls.Add(1)
	return s.Store.Due(ctx, now, limit)
}

// tenants returns relays with one domain, one store and the same keys. The first has the default namespace.
func tenants(t *testing.T, store relay.Store, n int, config relay.Config) (all []*world) {
	keys := seal.NewKeyring()
	for i := range n {
		if i > 0 {
			config.Namespace = fmt.Sprint("tenant ", i)
		}
		w := &world{t: t, net: new(network)}
		w.Relay = must(relay.New("example.com", store, keys, w.net, config))
		all = append(all, w)
	}
	return all
}

func TestNamespacesShareNoPermissionAndNoURI(t *testing.T) {
	all := tenants(t, relay.NewMemoryStore(), 3, trusting())
	var rules []consent.Rule
	for _, w := range all {
		assert.Empty(t, w.state(bob))
		rules = append(rules, w.agree(addition(bob)))
	}
	for i, w := range all {
		assert.Equal(t, 404, w.publish(rules[(i+1)%len(all)].Deny[0], as(bob)...).Code)
		assert.Equal(t, consent.Granted, w.state(bob))
	}
}

func TestIdleTenantsAreCheapAndRenewTheirOwnGrants(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		inUse := func() int64 {
			heap := testenv.HeapBytes()
			var stats runtime.MemStats
			runtime.ReadMemStats(&stats)
			return heap + int64(stats.StackInuse)
		}
		store, config, before := polledStore{relay.NewMemoryStore(), new(atomic.Int32)}, trusting(), inUse()
		config.RenewAfter = 2 * time.Minute
		all := tenants(t, store, 501, config)[1:]
		for i, w := range all {
			w.agree(addition(user(i)))
			w.run()
		}
		time.Sleep(time.Second)
		store.polls.Store(0)
		time.Sleep(time.Minute)
		assert.Zero(t, store.polls.Load())
		each := (inUse() - before) / int64(len(all))
		t.Logf("%d bytes for each idle relay", each)
		assert.Less(t, each, int64(50_000))

		time.Sleep(time.Minute + time.Second)
		for i, w := range all {
			if sent := w.net.take(); assert.Len(t, sent, 1) {
				assert.Equal(t, user(i), sent[0].RequestURI())
			}
		}
	})
}

func TestPollingTenantTakesOverAnotherNodesWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store, config := relay.NewMemoryStore(), relay.Config{Namespace: "a", Interval: 10 * time.Second}
		dead, alive := tenants(t, store, 1, config)[0], tenants(t, store, 1, config)[0]
		alive.run()
		time.Sleep(time.Second)
		dead.add(addition(bob))
		time.Sleep(11 * time.Second)
		assert.Len(t, alive.net.take(), 1)
	})
}

func TestNamespaceNeedsAStoreThatHasThem(t *testing.T) {
	_, err := relay.New("example.com", &faultyStore{Store: relay.NewMemoryStore()}, seal.NewKeyring(), new(network), relay.Config{Namespace: "a"})
	assert.ErrorContains(t, err, "implements NamespacedStore")
}
