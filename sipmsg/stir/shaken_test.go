package stir

import (
	"crypto/x509"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

// Only the carriers have their keys, so this takes every step of verifying but the PASSporT's signature.
func TestCarriersRealChainsInAnyOrder(t *testing.T) {
	roots, err := fetch.LoadRoots(testenv.Shared(t, "shaken", "roots.pem"))
	require.NoError(t, err)
	orig, _ := numberParty("12025550100")
	check := func(leaf *x509.Certificate, served []*x509.Certificate) ([]*x509.Certificate, string, error) {
		at := leaf.NotBefore.Add(leaf.NotAfter.Sub(leaf.NotBefore) / 2)
		chains, err := fetch.NewChains(roots, fetch.ChainsConfig{Source: fetch.Fixed(devca.CertsPEM(served...))})
		require.NoError(t, err)
		chain, err := chains.Get(t.Context(), "https://example.com/chain.pem", at)
		if err != nil {
			return nil, "", err
		}
		carrier, err := checkAuthority(chain, orig, at, true)
		return chain, carrier, err
	}
	for folder, want := range map[string]error{"good": nil, "bad": ErrUntrusted} {
		files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "shaken", folder), "*.pem"))
		require.NoError(t, err)
		require.NotEmpty(t, files)
		for _, file := range files {
			t.Run(filepath.Base(file), func(t *testing.T) {
				data, err := os.ReadFile(file)
				require.NoError(t, err)
				certs, err := textfile.Certificates(data)
				require.NoError(t, err)
				chain, carrier, err := check(certs[0], certs)
				if require.ErrorIs(t, err, want); err != nil {
					return
				}
				assert.Regexp(t, `^[0-9A-Z]{4}$`, carrier)
				rootFirst := slices.Clone(chain)
				slices.Reverse(rootFirst)
				for _, served := range [][]*x509.Certificate{rootFirst, rootFirst[1:], append(rootFirst[:1:1], certs...)} {
					again, _, err := check(certs[0], served)
					require.NoError(t, err)
					assert.True(t, again[0].Equal(certs[0]))
				}
			})
		}
	}
}
