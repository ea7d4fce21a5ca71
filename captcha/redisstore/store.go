// Package redisstore keeps a challenger's state in Redis, so that a challenge from one node can be
// answered at another, and still only once.
//
// [Open] connects by URL, and [New] takes a go-redis client that you have: single, Sentinel or
// Cluster. Put the store in captcha.Config.Store, and give all nodes the same keys. A stranger's
// request costs one round trip and writes nothing. An answer costs three, and every key expires.
//
// # What the server needs
//
// The store's user must be allowed to run scripts and INFO. The store's epoch is the server's
// replication id, which changes at a restart and at a failover. Challenges that are open then
// become void, so a server that has lost the record of an answer cannot accept it again.
//
// Set maxmemory-policy to noeviction. A server at its maxmemory then refuses answers, with
// [captcha.ErrStoreFull]. Under any other policy [Store.Ping] fails, and each eviction changes the
// epoch, since the key that went may have been the record of an answer.
package redisstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/redisconn"
)

// Config adjusts a [Store]. The zero value is safe.
type Config struct {
	// Prefix starts every key. The default is "sipguard:captcha:".
	Prefix string
}

// A Store is a [captcha.Store] on Redis. It is safe for concurrent use.
type Store struct {
	client     redis.UniversalClient
	ownsClient bool
	prefix     string

	lookup      *redis.Script
	spend, fail redisconn.OnceScript
}

// The epoch is read inside the script that depends on it, so no restart can come between.
const (
	readEpoch = `
local epoch = string.sub(string.match(redis.call('INFO', 'replication'), 'master_replid:(%x+)'), 1, 16)
local evicted = string.match(redis.call('INFO', 'stats'), 'evicted_keys:(%d+)') or '0'
if evicted ~= '0' then epoch = string.sub(redis.sha1hex(epoch .. evicted), 1, 16) end`

	lookupScript = readEpoch + `
return {epoch, tostring(redis.call('EXISTS', KEYS[1])), redis.call('GET', KEYS[2]) or '0',
	string.format('%.0f', math.max(0, redis.call('PTTL', KEYS[2])))}`

	spendScript = readEpoch + `
if epoch == ARGV[1] and redis.call('SET', KEYS[1], 1, 'NX', 'PX', ARGV[2]) then return 1 end
return 0`

	failScript = `
local failures = redis.call('INCR', KEYS[1])
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return failures`
)

// New returns a store on a client, which stays yours to close. Set the client's
// ContextTimeoutEnabled option, or a server that hangs holds each call for the client's own
// time-outs instead of captcha.Config.StoreTimeout.
func New(client redis.UniversalClient, config Config) (*Store, error) {
	if setting.IsNil(client) {
		return nil, errors.New("redisstore: the client is nil")
	}
	if strings.ContainsAny(config.Prefix, "{}") {
		return nil, fmt.Errorf("redisstore: Config.Prefix is %q, whose braces would upset a cluster's slots", config.Prefix)
	}
	return &Store{
		client: client,
		prefix: cmp.Or(config.Prefix, "sipguard:captcha:"),
		lookup: redis.NewScript(lookupScript),
		spend:  redisconn.NewOnceScript(spendScript),
		fail:   redisconn.NewOnceScript(failScript),
	}, nil
}

// Lookup implements [captcha.Store].
func (s *Store) Lookup(ctx context.Context, pair, suspect captcha.Key) (captcha.Record, error) {
	keys := []string{s.key("pair", pair), s.key("suspect", suspect)}
	fields, err := s.lookup.Run(ctx, s.client, keys).StringSlice()
	if err != nil {
		return captcha.Record{}, wrap(err)
	}
	if len(fields) != 4 {
		return captcha.Record{}, fmt.Errorf("redisstore: a lookup returned %q", fields)
	}
	epoch, epochErr := strconv.ParseUint(fields[0], 16, 64)
	failures, failuresErr := strconv.Atoi(fields[2])
	ttl, ttlErr := time.ParseDuration(fields[3] + "ms")
	if err := cmp.Or(epochErr, failuresErr, ttlErr); err != nil {
		return captcha.Record{}, fmt.Errorf("redisstore: reading %s: %w", keys[1], err)
	}
	return captcha.Record{Remembered: fields[1] == "1", Failures: failures, FailuresTTL: ttl, Epoch: epoch}, nil
}

// Spend implements [captcha.Store].
func (s *Store) Spend(ctx context.Context, token captcha.Key, epoch uint64, ttl time.Duration) (first bool, err error) {
	spent, err := s.spend.Run(ctx, s.client, []string{s.key("token", token)}, fmt.Sprintf("%016x", epoch), milliseconds(ttl))
	return spent == 1, wrap(err)
}

// Remember implements [captcha.Store].
func (s *Store) Remember(ctx context.Context, pair captcha.Key, ttl time.Duration) error {
	return wrap(s.client.Set(ctx, s.key("pair", pair), 1, max(ttl, time.Millisecond)).Err())
}

// Fail implements [captcha.Store].
func (s *Store) Fail(ctx context.Context, suspect captcha.Key, ttl time.Duration) (failures int, err error) {
	failures, err = s.fail.Run(ctx, s.client, []string{s.key("suspect", suspect)}, milliseconds(ttl))
	return failures, wrap(err)
}

// Ping reports whether the store can do its work: every primary is up, takes writes and evicts
// nothing, the client reaches all of a cluster, and scripts may run.
func (s *Store) Ping(ctx context.Context) error {
	if err := redisconn.Check(ctx, s.client, s.prefix); err != nil {
		return wrap(err)
	}
	_, err := s.Lookup(ctx, captcha.Key{}, captcha.Key{})
	return err
}

// Close closes the client if [Open] made it.
func (s *Store) Close() error {
	if !s.ownsClient {
		return nil
	}
	return wrap(s.client.Close())
}

// key puts the shard in braces, so that a cluster keeps one caller's keys on one server.
func (s *Store) key(kind string, key captcha.Key) string {
	return fmt.Sprintf("%s{%04x}:%s:%x", s.prefix, key.Shard(), kind, key[:])
}

// milliseconds rounds up, so that nothing is forgotten early.
func milliseconds(d time.Duration) int64 {
	return (d + time.Millisecond - 1).Milliseconds()
}

func wrap(err error) error {
	switch {
	case err == nil:
		return nil
	case strings.Contains(err.Error(), "OOM command not allowed"): // older servers put it mid-text
		return fmt.Errorf("redisstore: %w: %w", captcha.ErrStoreFull, err)
	}
	return fmt.Errorf("redisstore: %w", err)
}
