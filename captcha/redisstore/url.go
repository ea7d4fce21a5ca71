package redisstore

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"

	"github.com/redis/go-redis/v9"
)

// dialAttempts replaces go-redis's five, which would use up a call's time and turn "connection
// refused" into a time-out. Each command is still retried.
const dialAttempts = 1

// Open returns a store with a client of its own, which connects when it is first used. The URL is
// go-redis's, with rediss for TLS:
//
//	One server  redis://user:password@host:6379/0
//	Sentinel    redis://host:26379?master_name=main&addr=host2:26379
//	Cluster     redis://host:6379?addr=host2:6379
func Open(rawURL string, config Config) (*Store, error) {
	client, err := newClient(rawURL)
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

func newClient(rawURL string) (redis.UniversalClient, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Scheme == "" || u.Opaque != "" {
		// The parser's own error would quote the password.
		return nil, errors.New("not of the form redis://user:password@host:port/db")
	}
	switch query := u.Query(); {
	case query.Has("master_name"):
		options, err := redis.ParseFailoverURL(rawURL)
		if err != nil {
			return nil, err
		}
		options.ContextTimeoutEnabled, options.DialerRetries = true, cmp.Or(options.DialerRetries, dialAttempts)
		return redis.NewFailoverClient(options), nil
	case query.Has("addr"):
		options, err := redis.ParseClusterURL(rawURL)
		if err != nil {
			return nil, err
		}
		options.ContextTimeoutEnabled, options.DialerRetries = true, cmp.Or(options.DialerRetries, dialAttempts)
		return redis.NewClusterClient(options), nil
	}
	options, err := redis.ParseURL(rawURL)
	if err != nil {
		return nil, err
	}
	options.ContextTimeoutEnabled, options.DialerRetries = true, cmp.Or(options.DialerRetries, dialAttempts)
	return redis.NewClient(options), nil
}
