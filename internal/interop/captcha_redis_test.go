package interop

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/captcha/redisstore"
	"github.com/sipguard/sipguard/captcha/storetest"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func redisStore(t *testing.T, url string) *redisstore.Store {
	store, err := redisstore.Open(url, redisstore.Config{})
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, store.Close()) })
	return store
}

func redisClient(t *testing.T, addr string) *redis.Client {
	client := redis.NewClient(&redis.Options{Addr: addr})
	t.Cleanup(func() { assert.NoError(t, client.Close()) })
	return client
}

func redisAwait(t *testing.T, what string, condition func() bool) {
	t.Helper()
	require.Eventually(t, condition, rig.Patience, 10*time.Millisecond, what)
}

func TestRedisStoreConformsOnACluster(t *testing.T) {
	const slots = 16384
	var nodes []*redis.Client
	var busPorts []string
	for i := range 2 {
		busPorts = append(busPorts, rig.Port(t, rig.FreeAddr(t)))
		node := redisClient(t, rig.Redis(t, "--cluster-enabled", "yes", "--cluster-port", busPorts[i]).Addr)
		require.NoError(t, node.ClusterAddSlotsRange(t.Context(), i*slots/2, (i+1)*slots/2-1).Err())
		nodes = append(nodes, node)
	}
	first, second := nodes[0].Options().Addr, nodes[1].Options().Addr
	require.NoError(t, nodes[0].Do(t.Context(), "CLUSTER", "MEET", "127.0.0.1", rig.Port(t, second), busPorts[1]).Err())
	for _, node := range nodes {
		redisAwait(t, "a cluster", func() bool { return strings.Contains(node.ClusterInfo(t.Context()).Val(), "cluster_state:ok") })
	}
	store := redisStore(t, "redis://"+first+"?addr="+second)
	storetest.Run(t, func(*testing.T) captcha.Store { return store })

	epochs := map[uint64]bool{}
	for shard := range byte(64) {
		record, err := store.Lookup(t.Context(), captcha.Key{shard}, captcha.Key{shard, 0, 1})
		require.NoError(t, err)
		epochs[record.Epoch] = true
	}
	assert.Len(t, epochs, 2, "callers are spread over the servers")
}

func TestRedisStoreFollowsASentinelFailover(t *testing.T) {
	ctx := t.Context()
	primary := rig.Redis(t, "--repl-diskless-sync-delay", "0")
	replica := rig.Redis(t, "--replicaof", "127.0.0.1", rig.Port(t, primary.Addr))
	copied := redisClient(t, replica.Addr)
	redisAwait(t, "replication", func() bool { return strings.Contains(copied.Info(ctx, "replication").Val(), "master_link_status:up") })
	addr := rig.FreeAddr(t)
	conf := fmt.Sprintf("bind 127.0.0.1\nport %s\nsentinel monitor main 127.0.0.1 %s 1\nsentinel down-after-milliseconds main 2000\n", rig.Port(t, addr), rig.Port(t, primary.Addr))
	rig.Start(t, testenv.Program(t, "redis-server"), rig.File(t, "sentinel.conf", conf), "--sentinel").WaitFor("+slave")

	store := redisStore(t, "redis://"+addr+"?master_name=main")
	storetest.Run(t, func(*testing.T) captcha.Store { return store })
	pair := captcha.Key{1}
	require.NoError(t, store.Remember(ctx, pair, time.Hour))
	before, err := store.Lookup(ctx, pair, pair)
	require.NoError(t, err)

	primary.Stop() // which waits for the replica to catch up
	var after captcha.Record
	redisAwait(t, "a failover", func() bool {
		after, err = store.Lookup(ctx, pair, pair)
		return err == nil
	})
	assert.True(t, after.Remembered)
	assert.NotEqual(t, before.Epoch, after.Epoch, "a replica may lack the last answers")
	for epoch, want := range map[uint64]bool{before.Epoch: false, after.Epoch: true} {
		first, err := store.Spend(ctx, captcha.Key{2}, epoch, time.Minute)
		require.NoError(t, err)
		assert.Equal(t, want, first)
	}
}

func TestFullRedisIsNotTakenForADeadOne(t *testing.T) {
	store := redisStore(t, rig.Redis(t, "--maxmemory", "1").URL)
	record, err := store.Lookup(t.Context(), captcha.Key{}, captcha.Key{})
	require.NoError(t, err)
	_, err = store.Spend(t.Context(), captcha.Key{}, record.Epoch, time.Minute)
	assert.ErrorIs(t, err, captcha.ErrStoreFull)
}

// A redisLoad is callers who answer wrongly, answer rightly, and replay their old answers.
type redisLoad struct {
	t          *testing.T
	challenger *captcha.Challenger

	accepted, unavailable atomic.Int64
}

// ask is anonymous, so that only an answer can make it pass.
func (l *redisLoad) ask(n int, options ...siptest.Option) sipmsg.Verdict {
	options = append(options, siptest.From(fmt.Sprintf("sip:%d@anonymous.invalid", n)))
	verdict, err := l.challenger.Filter(l.t.Context(), siptest.Invite(options...))
	assert.NoError(l.t, err)
	if verdict.Reply.Code == 503 {
		assert.Equal(l.t, "store down", verdict.Reason)
		l.unavailable.Add(1)
	}
	return verdict
}

// answer gets a challenge and answers it. The header is nil if there was no challenge.
func (l *redisLoad) answer(caller int, text string) (header siptest.Option, passed bool) {
	verdict := l.ask(caller)
	assert.NotEqual(l.t, sipmsg.Pass, verdict.Action, "with no answer")
	if verdict.Reference == "" {
		return nil, false
	}
	header = siptest.Header("Captcha", captcha.Answer{ID: verdict.Reference, Text: text}.String())
	return header, l.ask(caller, header).Action == sipmsg.Pass
}

func (l *redisLoad) run(ctx context.Context, caller int) {
	var used []siptest.Option
	for ctx.Err() == nil {
		_, passed := l.answer(caller, "black")
		assert.False(l.t, passed, "a wrong answer")
		if header, passed := l.answer(caller, "white"); passed {
			used = append(used, header)
			l.accepted.Add(1)
		}
		if len(used) > 0 {
			assert.NotEqual(l.t, sipmsg.Pass, l.ask(caller, used[rand.IntN(len(used))]).Action, "a used answer")
		}
	}
}

func TestRedisStoppedAndStartedUnderLoad(t *testing.T) {
	for name, appendOnly := range map[string]string{"keeping its data": "yes", "losing its data": "no"} {
		t.Run(name, func(t *testing.T) {
			server := rig.Redis(t, "--appendonly", appendOnly)
			question, err := puzzle.ParseQuestions([]byte("What colour is snow?\twhite"))
			require.NoError(t, err)
			config := captcha.Config{Store: redisStore(t, server.URL), MaxRate: math.Inf(1), MaxFailures: math.MaxInt}
			config.FailureWindow = time.Millisecond // so that no caller is held back for long
			load := redisLoad{t: t}
			load.challenger, err = captcha.New("https://example.com", []captcha.Generator{question}, config)
			require.NoError(t, err)

			ctx, stop := context.WithCancel(t.Context())
			var callers sync.WaitGroup
			defer callers.Wait()
			defer stop()
			for caller := range 8 {
				callers.Go(func() { load.run(ctx, caller) })
			}
			awaitMore := func(what string, count *atomic.Int64, more int64) {
				goal := count.Load() + more
				redisAwait(t, what, func() bool { return count.Load() >= goal })
			}
			for range 2 {
				awaitMore("service", &load.accepted, 200)
				server.Stop()
				awaitMore("503s", &load.unavailable, 8)
				server.Start()
			}
			awaitMore("service", &load.accepted, 200)
		})
	}
}
