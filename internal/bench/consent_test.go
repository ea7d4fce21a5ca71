package bench

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// consentPair returns the target and recipient of permission n, freshly parsed as a request's would
// be. Lists have 100 recipients.
func consentPair(n int) (target sipmsg.Identity, recipient sipmsg.URI) {
	return sipmsg.MustParseIdentity(fmt.Sprintf("sip:list%05d@example.com", n/100)),
		sipmsg.MustParseIdentity(fmt.Sprintf("sip:user%07d@example.org", n)).URI()
}

// consentRelay returns a relay with that many permissions in memory, of which every tenth is denied.
func consentRelay(tb testing.TB, permissions int) *relay.Relay {
	store, renewal := relay.NewMemoryStore(), time.Now().AddDate(1, 0, 0)
	owner := sipmsg.MustParseIdentity("sip:alice@example.com")
	for n := range permissions {
		target, uri := consentPair(n)
		p := relay.Permission{Key: relay.Key{Target: target, Recipient: uri.Identity()}, Owner: owner, URI: uri, State: consent.Denied, Version: 1}
		if n%10 != 0 {
			p.State, p.AskAt, p.Expires = consent.Granted, renewal, renewal.AddDate(0, 1, 0)
		}
		if err := store.Put(tb.Context(), p, 0); err != nil {
			tb.Fatal(err)
		}
	}
	silent := sipmsg.SenderFunc(func(context.Context, sipmsg.Outgoing) (sipmsg.Response, error) { return nil, errors.ErrUnsupported })
	r, err := relay.New("example.com", store, seal.NewKeyring(), silent, relay.Config{})
	require.NoError(tb, err)
	return r
}

// BenchmarkConsentCheck times Relay.Check for one recipient, the sealing of its trigger included.
// Each side reads a million random queries in order, so that only the store's size differs.
func BenchmarkConsentCheck(b *testing.B) {
	type query struct {
		target    sipmsg.Identity
		recipient sipmsg.URI
		granted   bool
	}
	for _, side := range []struct {
		name        string
		permissions int
	}{{"sipguard", 1_000_000}, {"small", 10_000}} {
		b.Run(side.name, func(b *testing.B) {
			r, ctx, random := consentRelay(b, side.permissions), b.Context(), rand.New(rand.NewPCG(1, 2))
			queries := make([]query, 1<<20)
			for i := range queries {
				n := random.IntN(side.permissions)
				target, recipient := consentPair(n)
				queries[i] = query{target, recipient, n%10 != 0}
			}
			runtime.GC()
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				q := &queries[i%len(queries)]
				if agreed, _, err := r.Check(ctx, sipmsg.Identity{}, q.target, q.recipient); err != nil || (len(agreed) == 1) != q.granted {
					b.Fatal(q.recipient, agreed, err)
				}
			}
		})
	}
}

func TestConsentCheckSides(t *testing.T) {
	const permissions = 10_000
	r := consentRelay(t, permissions)
	for n := range permissions + 100 {
		target, recipient := consentPair(n)
		agreed, missing, err := r.Check(t.Context(), sipmsg.Identity{}, target, recipient)
		require.NoError(t, err)
		if n%10 == 0 || n >= permissions {
			require.Empty(t, agreed)
			require.Equal(t, []sipmsg.URI{recipient}, missing)
			continue
		}
		require.Len(t, agreed, 1)
		require.Equal(t, recipient, agreed[0].URI)
		require.Equal(t, target, agreed[0].Trigger.Target.Identity())
	}
}
