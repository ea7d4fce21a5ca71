// Sipscreen screens calls in front of any PBX. It rejects the callers on a block list, lets those on
// an allow list through, and treats everyone else as -unknown says.
//
//	sipscreen -block block.txt -contact https://example.com/redress -next sip:192.0.2.10
//
// With -next it is a proxy. Without, it answers 302 to what passes, for an SBC that only asks.
// SIGHUP reloads its lists, keys and certificates. docs/sipscreen.md describes every flag.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/redis/go-redis/v9"

	"github.com/sipguard/sipguard/internal/server/sipnode"
)

const howToTry = `
sipscreen is screening calls at %[1]s. It has no lists yet, so every call passes, with a 302.
Try it with a softphone, or with SIPp, which prints the response since it expects a 200:

    sipp %[1]s -sn uac -m 1

Then start it with "-unknown reject" or "-block FILE" to see a 608. Its Call-Info link opens in a
browser, or with:

    curl --cacert %[2]s LINK

"sipscreen -h" lists the flags.

`

func main() {
	opts, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err != nil {
		os.Exit(2)
	}
	logger := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: opts.logLevel}))
	sipnode.LogAtDebug(logger)
	sipnode.LiftSizeLimit()
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50) // the call path makes little garbage, so room for more would be wasted
	}
	redis.SetLogger(redisLog{logger})
	opts.warnOfIdleFlags(logger)
	if err := run(opts, logger); err != nil {
		logger.Error("stopped", "error", err)
		os.Exit(1)
	}
}

func run(opts *options, logger *slog.Logger) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)

	s, err := start(ctx, opts, logger)
	if err != nil {
		return err
	}
	if len(os.Args) == 1 {
		fmt.Fprintf(os.Stderr, howToTry, s.node.Addr, s.state.Path("ca.pem"))
	}
	logger.Info("ready", "sip", s.node.Addr, "https", s.web.Addr(), "state", opts.state, "dry_run", opts.dryRun)
	for {
		select {
		case <-hangups:
			s.reload()
		case <-s.ctx.Done():
			return s.group.Wait()
		}
	}
}

// redisLog takes what go-redis would write straight to standard error, such as each failed dial.
// The challenger reports the failure itself, and at most once a second.
type redisLog struct{ logger *slog.Logger }

func (l redisLog) Printf(ctx context.Context, format string, args ...any) {
	l.logger.DebugContext(ctx, "go-redis", "message", fmt.Sprintf(format, args...))
}
