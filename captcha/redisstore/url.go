package redisstore

import (
	"errors"
	"fmt"

	"github.com/sipguard/sipguard/internal/storage/redisconn"
)

// Open returns a store with a client of its own, which connects when it is first used. The URL is
// go-redis's, with rediss for TLS:
//
//	One server  redis://user:password@host:6379/0
//	Sentinel    redis://user:password@host:26379?master_name=main&addr=host2:26379
//	Cluster     redis://user:password@host:6379?addr=host2:6379
//
// A Sentinel URL's credentials go to the sentinels and to the servers that they watch, unless the
// parameters username and password give the servers others. Call [Store.Ping] at the start.
func Open(rawURL string, config Config) (*Store, error) {
	client, err := redisconn.Open(rawURL)
	if err != nil {
		return nil, fmt.Errorf("redisstore: URL: %w", err)
	}
	store, err := New(client, config)
	if err != nil {
		return nil, errors.Join(err, client.Close())
	}
	store.ownsClient = true
	return store, nil
}
