package storetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
)

// keepsNamespacesApart does the same in each, and expects to find nothing of the ones before.
func keepsNamespacesApart(t *testing.T, all relay.NamespacedStore) {
	ctx, p, general := t.Context(), permission("friends", "bob", ""), permission("", "bob", "")
	p.State, p.AskAt = consent.Pending, permissionTime(0)
	for _, s := range []relay.Store{all, all.Namespace("a"), all.Namespace("A"), all.Namespace("é' --")} {
		assert.Empty(t, inUTC(t)(s.Get(ctx, p.ID())))
		assert.ErrorIs(t, s.Delete(ctx, p.ID(), p.Version), relay.ErrConflict)
		putNew(t, s, p, general)
		assert.ElementsMatch(t, []relay.Permission{p, general}, inUTC(t)(s.List(ctx, p.Target)))
		assert.Equal(t, []relay.Permission{p}, inUTC(t)(s.Due(ctx, p.AskAt, 10)))
		unanswered, err := s.Unanswered(ctx, p.Owner)
		require.NoError(t, err)
		assert.Equal(t, 1, unanswered)
		count, err := s.Count(ctx, "name", p.AskAt, time.Hour)
		require.NoError(t, err)
		assert.Equal(t, 1, count)
	}
	for _, name := range []string{"", "a"} {
		assert.Len(t, inUTC(t)(all.Namespace(name).Get(ctx, p.ID())), 1, "the same name gives the same store")
	}
}
