package redisfault

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

func open(t *testing.T, url string) *redisstore.Store {
	store, err := redisstore.Open(url, redisstore.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return store
}

func admin(t *testing.T, server *rig.Database) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: server.Addr})
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	return client
}

func TestPingFailsOnAServerThatTakesNoWrites(t *testing.T) {
	primary := rig.Redis(t)
	require.NoError(t, open(t, primary.URL).Ping(t.Context()))
	assert.Zero(t, admin(t, primary).DBSize(t.Context()).Val(), "a ping stores nothing")

	replica := rig.Redis(t, "--replicaof", "127.0.0.1", rig.Port(t, primary.Addr))
	assert.ErrorContains(t, open(t, replica.URL).Ping(t.Context()), "a replica of "+primary.Addr)
	assert.ErrorContains(t, open(t, rig.Redis(t, "--min-replicas-to-write", "1").URL).Ping(t.Context()), "takes no writes")
}

func TestPingSucceedsOnAServerThatIsOnlyFull(t *testing.T) {
	assert.NoError(t, open(t, rig.Redis(t, "--maxmemory", "1").URL).Ping(t.Context()))
}

// cluster starts primaries that share the slots, and serve their own whatever becomes of the others.
func cluster(t *testing.T, size int) (nodes []*rig.Database) {
	const slots = 16384
	var clients []*redis.Client
	for i := range size {
		bus := rig.Port(t, rig.FreeAddr(t))
		node := rig.Redis(t, "--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-require-full-coverage", "no")
		nodes, clients = append(nodes, node), append(clients, admin(t, node))
		require.NoError(t, clients[i].ClusterAddSlotsRange(t.Context(), i*slots/size, (i+1)*slots/size-1).Err())
		require.NoError(t, clients[0].Do(t.Context(), "CLUSTER", "MEET", "127.0.0.1", rig.Port(t, node.Addr), bus).Err())
	}
	for _, client := range clients {
		require.Eventually(t, func() bool {
			info := client.ClusterInfo(t.Context()).Val()
			return strings.Contains(info, "cluster_state:ok") && strings.Contains(info, fmt.Sprint("cluster_slots_ok:", slots))
		}, rig.Patience, 10*time.Millisecond)
	}
	return nodes
}

func TestPingNeedsAllOfACluster(t *testing.T) {
	t.Parallel()
	for down := range 2 {
		t.Run(fmt.Sprint("primary ", down, " goes down"), func(t *testing.T) {
			t.Parallel()
			nodes := cluster(t, 2)
			assert.ErrorContains(t, open(t, nodes[down].URL).Ping(t.Context()), "one node of a cluster: add ?addr="+nodes[down].Addr)

			store := open(t, "redis://"+nodes[down].Addr+"?addr="+nodes[down].Addr)
			require.NoError(t, store.Ping(t.Context()))
			nodes[down].Stop()
			assert.ErrorContains(t, store.Ping(t.Context()), nodes[down].Addr)
		})
	}
}

func TestClusterOfOneMayBeGivenAsOneServer(t *testing.T) {
	t.Parallel()
	assert.NoError(t, open(t, cluster(t, 1)[0].URL).Ping(t.Context()))
}

func TestEvictionLetsNoTokenBeSpentTwice(t *testing.T) {
	ctx, server := t.Context(), rig.Redis(t, "--maxmemory-policy", "volatile-lru")
	store, client := open(t, server.URL), admin(t, server)
	require.NoError(t, store.Ping(ctx), "with no maxmemory nothing is evicted")
	token := captcha.Key{1}
	record, err := store.Lookup(ctx, token, token)
	require.NoError(t, err)
	first, err := store.Spend(ctx, token, record.Epoch, time.Hour)
	require.NoError(t, err)
	require.True(t, first)

	require.NoError(t, client.ConfigSet(ctx, "maxmemory", "1").Err())
	require.Eventually(t, func() bool { return client.DBSize(ctx).Val() == 0 }, rig.Patience, 10*time.Millisecond)
	require.NoError(t, client.ConfigSet(ctx, "maxmemory", "100mb").Err())

	assert.ErrorContains(t, store.Ping(ctx), "maxmemory-policy is volatile-lru, not noeviction")
	again, err := store.Spend(ctx, token, record.Epoch, time.Hour)
	require.NoError(t, err)
	assert.False(t, again)

	record, err = store.Lookup(ctx, token, token)
	require.NoError(t, err)
	first, err = store.Spend(ctx, captcha.Key{2}, record.Epoch, time.Hour)
	require.NoError(t, err)
	assert.True(t, first, "a new challenge can be answered")
}

func TestSentinelURLsPasswordReachesTheServers(t *testing.T) {
	for name, c := range map[string]struct{ sentinel, server, query string }{
		"one password":        {"secret", "secret", ""},
		"only the server's":   {"", "secret", ""},
		"only the sentinel's": {"secret", "", ""},
		"one for each":        {"secret", "other", "&password=other"},
	} {
		t.Run(name, func(t *testing.T) {
			primary, addr := rig.Redis(t, "--requirepass", c.server), rig.FreeAddr(t)
			conf := fmt.Sprintf("bind 127.0.0.1\nport %s\nrequirepass %q\nsentinel monitor main 127.0.0.1 %s 1\n", rig.Port(t, addr), c.sentinel, rig.Port(t, primary.Addr))
			rig.Start(t, testenv.Program(t, "redis-server"), rig.File(t, "sentinel.conf", conf), "--sentinel").WaitFor("+monitor")
			assert.NoError(t, open(t, "redis://:secret@"+addr+"?master_name=main"+c.query).Ping(t.Context()))
		})
	}
}

func TestSentinelsOwnUserNeedNotExistOnTheServers(t *testing.T) {
	primary, addr := rig.Redis(t), rig.FreeAddr(t)
	conf := fmt.Sprintf("bind 127.0.0.1\nport %s\nuser default off\nuser watcher on >secret allchannels +@all\nsentinel monitor main 127.0.0.1 %s 1\n",
		rig.Port(t, addr), rig.Port(t, primary.Addr))
	rig.Start(t, testenv.Program(t, "redis-server"), rig.File(t, "sentinel.conf", conf), "--sentinel").WaitFor("+monitor")
	assert.NoError(t, open(t, "redis://watcher:secret@"+addr+"?master_name=main").Ping(t.Context()))
}
