package sqlstore_test

import (
	"bytes"
	"context"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/storage/sqlbase"
	"github.com/sipguard/sipguard/internal/testrig/testdb"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/sqlstore"
	"github.com/sipguard/sipguard/screening/subscriber"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// BenchmarkFlood refuses INVITEs from bytes to bytes, with no socket. With -cpu 1 the time includes
// what the journal's writer takes.
func BenchmarkFlood(b *testing.B) {
	for _, c := range []struct {
		name             string
		records          bool
		callers, callees int
	}{{"no records", false, 1e6, 1e6}, {"one caller", true, 1, 1}, {"one callee", true, 1e6, 1}, {"all new", true, 1e6, 1e6}} {
		b.Run(c.name, func(b *testing.B) {
			guard := floodedGuard(b, c.records)
			wire := siptest.Invite(siptest.From("+19002000000"), siptest.To("+12022000000")).AppendTo(nil)
			caller, callee := wire[bytes.Index(wire, []byte("+1900"))+5:][:0], wire[bytes.Index(wire, []byte("+1202"))+5:][:0]
			var out []byte
			for i := 0; b.Loop(); i++ {
				strconv.AppendInt(caller, int64(2e6+i%c.callers), 10)
				strconv.AppendInt(callee, int64(2e6+i%c.callees), 10)
				req, err := sipmsg.ParseRequest(wire, sipmsg.Origin{})
				if err != nil {
					b.Fatal(err)
				}
				verdict, err := guard.Filter(b.Context(), req)
				if err == nil {
					out, err = verdict.Reply.AppendTo(out[:0], req)
				}
				if err != nil || verdict.Reply.Code != 608 {
					b.Fatal(verdict, err)
				}
			}
		})
	}
}

// floodedGuard has, with records, all that sipscreen's -admin adds, on SQLite.
func floodedGuard(b *testing.B, records bool) *sipguard.Guard {
	block, err := sipguard.NewList("+1900*")
	require.NoError(b, err)
	config, blocking := sipguard.Config{Block: block, Observe: func(context.Context, sipguard.Decision) {}}, jwscard.BlockerConfig{}
	if records {
		store := sqlstore.NewLazy(testdb.Empty(b, sqlbase.SQLite), sqlstore.SQLite)
		calls, err := journal.New(store.Journal(""), journal.Config{})
		require.NoError(b, err)
		book, err := subscriber.New(store.Subscribers(""), subscriber.Config{})
		require.NoError(b, err)
		desk, err := redress.New(store.Appeals(""), redress.Config{})
		require.NoError(b, err)
		require.NoError(b, book.Sync(b.Context()))
		config.Overrides, config.Observe, blocking.Appeals = []sipguard.Step{book, desk}, calls.Observe, desk
		var writer sync.WaitGroup
		writer.Go(func() { calls.Run(b.Context()) })
		b.Cleanup(writer.Wait)
	}
	blocker, err := jwscard.NewBlocker("https://example.com/cards", jwscard.Card{Emails: []string{"redress@example.com"}}, siptest.NewCA().TLS("example.com"), blocking)
	require.NoError(b, err)
	guard, err := sipguard.New(blocker, config)
	require.NoError(b, err)
	return guard
}
