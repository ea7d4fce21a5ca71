package fetch_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestSpellingsOfOneURLShareOneFetch(t *testing.T) {
	ca := siptest.NewCA()
	source, fetches := counted(new(ca.Signer().ChainPEM()))
	chains := newChains(t, ca, fetch.ChainsConfig{Source: source})
	for _, url := range []string{"https://example.com:443/chain.pem#0", x5u, x5u + "#1", x5u + "#", "HTTPS://Example.COM./chain.pem"} {
		_, err := chains.Get(t.Context(), url, noon)
		require.NoError(t, err)
	}
	assert.EqualValues(t, 1, fetches.Load())
}

func TestURLsOfOneChainPushOutNoOther(t *testing.T) {
	ca := siptest.NewCA()
	bodies, fetches := map[string][]byte{}, 0
	source := fetch.SourceFunc(func(_ context.Context, url string, _ int) (fetch.Document, error) {
		fetches++
		return fetch.Document{Body: bodies[url[:strings.Index(url, ".pem")]]}, nil
	})
	chains := newChains(t, ca, fetch.ChainsConfig{Source: source, MaxEntries: 32})
	get := func(carrier int, suffix string) {
		name := fmt.Sprint("https://example.com/", carrier)
		if bodies[name] == nil {
			bodies[name] = ca.Signer().ChainPEM()
		}
		_, err := chains.Get(t.Context(), name+".pem"+suffix, noon)
		require.NoError(t, err)
	}
	for carrier := range 20 {
		get(carrier, "")
	}
	for i := range 1000 {
		get(0, fmt.Sprint("?", i/10)) // used often, as the cache likes
	}
	fetches = 0
	for carrier := range 20 {
		get(carrier, "")
	}
	assert.Zero(t, fetches)
}

func TestNewRootsTakeHoldAtOnce(t *testing.T) {
	ca := siptest.NewCA()
	source, fetches := counted(new(ca.Signer().ChainPEM()))
	chains := newChains(t, ca, fetch.ChainsConfig{Source: source})
	for _, step := range []struct {
		roots   *siptest.CA
		want    error
		fetches int32
	}{{ca, nil, 1}, {ca, nil, 1}, {siptest.NewCA(), fetch.ErrUntrusted, 2}, {ca, nil, 3}} {
		require.NoError(t, chains.SetRoots(step.roots.Pool()))
		_, err := chains.Get(t.Context(), x5u, noon)
		assert.ErrorIs(t, err, step.want)
		assert.Equal(t, step.fetches, fetches.Load())
	}
	assert.Error(t, chains.SetRoots(nil))
}
