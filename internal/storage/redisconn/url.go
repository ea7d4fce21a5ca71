// Package redisconn holds what the stores on Redis share: a client from a URL, a check that the
// servers behind a client can do a store's work, and scripts that take effect once.
package redisconn

import (
	"cmp"
	"errors"
	"net/url"

	"github.com/redis/go-redis/v9"
)

// dialAttempts replaces go-redis's five, which would use up a call's time and turn "connection
// refused" into a time-out. Each command is still retried.
const dialAttempts = 1

// Open returns a client that connects when it is first used, and obeys its contexts' deadlines.
// The URL is go-redis's, with rediss for TLS:
//
//	One server  redis://user:password@host:6379/0
//	Sentinel    redis://user:password@host:26379?master_name=main&addr=host2:26379
//	Cluster     redis://user:password@host:6379?addr=host2:6379
//
// A Sentinel URL's credentials go to the sentinels and to the servers that they watch, unless the
// parameters username and password give the servers others. No error shows a password.
func Open(rawURL string) (redis.UniversalClient, error) {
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
		if query.Has("username") || query.Has("password") || options.SentinelPassword == "" {
			return redis.NewFailoverClient(options), nil
		}
		loan := &borrowed{username: options.SentinelUsername, password: options.SentinelPassword}
		options.CredentialsProvider = loan.credentials
		client := redis.NewFailoverClient(options)
		client.AddHook(loan)
		return client, nil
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
