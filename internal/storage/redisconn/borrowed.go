package redisconn

import (
	"context"
	"sync/atomic"

	"github.com/redis/go-redis/v9"
)

// borrowed lends the sentinels' credentials to the servers that they watch, for as long as those
// take them. A server with no password takes any, but not the name of a user whom it does not know.
type borrowed struct {
	username, password string
	refused            atomic.Bool
}

func (b *borrowed) credentials() (username, password string) {
	if b.refused.Load() {
		return "", ""
	}
	return b.username, b.password
}

// try runs a command again in the other way if the server did not let it in, and so did not run it.
func (b *borrowed) try(run func() error) error {
	refused := b.refused.Load()
	err := run()
	if !refused && redis.HasErrorPrefix(err, "WRONGPASS") || refused && redis.HasErrorPrefix(err, "NOAUTH") {
		b.refused.Store(!refused)
		return run()
	}
	return err
}

func (b *borrowed) DialHook(next redis.DialHook) redis.DialHook { return next }

func (b *borrowed) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		if cmd.Name() == "hello" || cmd.Name() == "auth" || cmd.Name() == "client" {
			return next(ctx, cmd) // the greeting of a connection that another command is opening
		}
		return b.try(func() error {
			cmd.SetErr(nil)
			return next(ctx, cmd)
		})
	}
}

func (b *borrowed) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		return b.try(func() error {
			for _, cmd := range cmds {
				cmd.SetErr(nil)
			}
			return next(ctx, cmds)
		})
	}
}
