package redisconn

import (
	"context"
	"crypto/rand"
	"slices"

	"github.com/redis/go-redis/v9"
)

// A OnceScript is a script that takes effect once for each call of Run. go-redis sends a command
// again when its reply is lost, and a plain script would then count twice, or find its own work
// and take it for another's. This one leaves a receipt with its result, which the rerun returns.
type OnceScript struct {
	script *redis.Script
}

// NewOnceScript wraps Lua that returns an integer. It must return 0 only where it has changed
// nothing, and then leaves no receipt. A receipt lasts a minute, which outlasts go-redis's retries.
func NewOnceScript(source string) OnceScript {
	return OnceScript{redis.NewScript(`
local receipt = table.remove(KEYS)
local earlier = redis.call('GET', receipt)
if earlier then return tonumber(earlier) end
local result = (function()
` + source + `
end)()
if result ~= 0 then redis.call('SET', receipt, result, 'PX', 60000) end
return result`)}
}

// Run runs the script. The receipt's name extends the first key, which needs a {hash tag} so that
// a cluster keeps the two together.
func (s OnceScript) Run(ctx context.Context, client redis.Scripter, keys []string, args ...any) (int, error) {
	receipt := keys[0] + ":receipt:" + rand.Text()
	return s.script.Run(ctx, client, append(slices.Clip(keys), receipt), args...).Int()
}
