package redisconn

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// ErrEvicts means that a server works, but drops keys before their time when it is full.
var ErrEvicts = errors.New("the server evicts keys")

// Check reports whether every server behind a client can do a store's work, which PING does not
// show: that each is up and a primary, that the client reaches all of a cluster, and that keys
// which start with prefix may be written. It stores nothing. The error is [ErrEvicts] only if
// nothing else is wrong.
func Check(ctx context.Context, client redis.UniversalClient, prefix string) error {
	if err := eachServer(ctx, client, checkRole); err != nil {
		return err
	}
	if single, ok := client.(*redis.Client); ok {
		if err := checkWhole(ctx, single); err != nil {
			return err
		}
	}
	// A write to a key that is not there. A server that is only full accepts it, as it must:
	// strangers can fill one, and should not take every node out of service by that.
	if err := client.PExpire(ctx, prefix+"probe", time.Millisecond).Err(); err != nil {
		return fmt.Errorf("the server takes no writes: %w", err)
	}
	return eachServer(ctx, client, checkEviction)
}

func eachServer(ctx context.Context, client redis.UniversalClient, check func(context.Context, redis.Cmdable) error) error {
	named := func(ctx context.Context, server *redis.Client) error {
		if err := check(ctx, server); err != nil {
			return fmt.Errorf("%s: %w", server.Options().Addr, err)
		}
		return nil
	}
	switch client := client.(type) {
	case *redis.ClusterClient:
		return client.ForEachMaster(ctx, named)
	case *redis.Ring:
		return client.ForEachShard(ctx, named)
	}
	return check(ctx, client)
}

func checkRole(ctx context.Context, server redis.Cmdable) error {
	info, err := server.Info(ctx, "replication").Result()
	if err == nil && field(info, "role") != "master" {
		return fmt.Errorf("the server is a replica of %s:%s: name the primary, or its sentinels",
			field(info, "master_host"), field(info, "master_port"))
	}
	return err
}

// checkWhole refuses one node of a cluster, which would answer for its own share of the keys only.
func checkWhole(ctx context.Context, server *redis.Client) error {
	info, err := server.Info(ctx, "cluster").Result()
	if err != nil || field(info, "cluster_enabled") != "1" {
		return err
	}
	if info, err = server.ClusterInfo(ctx).Result(); err != nil || field(info, "cluster_size") == "1" {
		return err
	}
	return fmt.Errorf("the server is one node of a cluster: add ?addr=%s to the URL, or use a cluster client", server.Options().Addr)
}

// checkEviction reads INFO, since hosted servers refuse CONFIG.
func checkEviction(ctx context.Context, server redis.Cmdable) error {
	info, err := server.Info(ctx, "memory").Result()
	if policy := field(info, "maxmemory_policy"); policy != "" && policy != "noeviction" && field(info, "maxmemory") != "0" {
		return fmt.Errorf("%w: maxmemory-policy is %s, not noeviction", ErrEvicts, policy)
	}
	return err
}

// field returns a value from the "name:value" lines of INFO.
func field(info, name string) string {
	for line := range strings.Lines(info) {
		if value, ok := strings.CutPrefix(line, name+":"); ok {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
