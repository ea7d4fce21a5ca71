// Package redisstore shares what analytics learns, and who has called an emergency number, among the
// nodes that use one Redis. Call [Open], and give the store to one engine or one emergency log on
// each node. No call ever waits for it.
package redisstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/redis/go-redis/v9"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/redisconn"
	"github.com/sipguard/sipguard/screening/analytics"
)

// Config says where in Redis a [Store] lies.
type Config struct {
	_ [0]func() // not comparable, so that it can grow

	// Key names the one hash that holds everything. The default is "sipguard:analytics". An
	// emergency log needs another, and so does each group of nodes that should learn apart.
	Key string
}

// A Store is an [analytics.Store] on Redis. It is safe for concurrent use.
type Store struct {
	client redis.UniversalClient
	owned  bool
	key    []string

	add, read, checkpoint *redis.Script
}

// Open returns a store with a client of its own, which connects when it is first used. The URL is
// go-redis's, with rediss for TLS:
//
//	One server  redis://user:password@host:6379/0
//	Sentinel    redis://host:26379?master_name=main&addr=host2:26379
//	Cluster     redis://host:6379?addr=host2:6379
func Open(rawURL string, config Config) (*Store, error) {
	client, err := redisconn.Open(rawURL)
	if err != nil {
		return nil, fmt.Errorf("redisstore: URL: %w", err)
	}
	s := newStore(client, config)
	s.owned = true
	return s, nil
}

// New returns a store on your client.
func New(client redis.UniversalClient, config Config) (*Store, error) {
	if setting.IsNil(client) {
		return nil, errors.New("redisstore: the client is nil")
	}
	return newStore(client, config), nil
}

func newStore(client redis.UniversalClient, config Config) *Store {
	return &Store{
		client: client, key: []string{cmp.Or(config.Key, "sipguard:analytics")},
		add: redis.NewScript(appendScript), read: redis.NewScript(readScript), checkpoint: redis.NewScript(checkpointScript),
	}
}

// Append adds a record.
func (s *Store) Append(ctx context.Context, record []byte) error {
	return wrap(s.add.Run(ctx, s.client, s.key, record).Err())
}

// Read returns the records after a position.
func (s *Store) Read(ctx context.Context, after uint64) (analytics.Page, error) {
	reply, err := s.read.Run(ctx, s.client, s.key, after).StringSlice()
	if err != nil {
		return analytics.Page{}, wrap(err)
	}
	var page analytics.Page
	if page.Position, err = strconv.ParseUint(reply[0], 10, 64); err != nil {
		return analytics.Page{}, wrap(err)
	}
	if reply[1] != "" {
		page.State = []byte(reply[1])
	}
	for _, record := range reply[2:] {
		page.Records = append(page.Records, []byte(record))
	}
	return page, nil
}

// Checkpoint keeps a state, and drops the records that the checkpoint before it stood for.
func (s *Store) Checkpoint(ctx context.Context, at uint64, state []byte) error {
	return wrap(s.checkpoint.Run(ctx, s.client, s.key, at, state).Err())
}

// Close closes the client if [Open] made it.
func (s *Store) Close() error {
	if !s.owned {
		return nil
	}
	return wrap(s.client.Close())
}

func wrap(err error) error {
	if err != nil {
		return fmt.Errorf("redisstore: %w", err)
	}
	return nil
}
