package interop

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
)

func TestFirstReleaseStateFolderOpensWhole(t *testing.T) {
	const link = "/cards/AQEp5gnCRaGtcpDUncYzP0ZUN4xImSfBy-7D55Y1WcUYxXED2-dRukZ1nlLGJ5GB"
	rejectedAt := time.Unix(1797867214, 0)
	fixture, state := os.DirFS("testdata/v1/state"), t.TempDir()
	require.NoError(t, os.CopyFS(state, fixture))

	// The client trusts the stored CA alone, and the verifier the stored signer alone.
	s := rig.Serve(t, "sipscreen", "-state", state)
	_, card := screenGet(t, s.Client(), "https://"+s.HTTPS+link)
	signer, err := fs.ReadFile(fixture, "signer.pem")
	require.NoError(t, err)
	chain, err := textfile.Certificates(signer)
	require.NoError(t, err)
	verifier, err := jwscard.NewVerifier(s.Roots(), jwscard.VerifierConfig{
		Chains: fetch.ChainsConfig{Source: fetch.Fixed(chain[0].Raw)},
		Now:    func() time.Time { return rejectedAt },
	})
	require.NoError(t, err)
	token, err := verifier.Verify(t.Context(), card)
	require.NoError(t, err)
	assert.Equal(t, rejectedAt.Unix(), token.IssuedAt.Unix(), "only the stored sealing key knows the time in the link")

	require.NoError(t, s.Stop())
	for _, name := range []string{"ca.pem", "ca-key.pem", "tls.pem", "signer.pem", "seal-keys.txt"} {
		before, err := fs.ReadFile(fixture, name)
		require.NoError(t, err)
		after, err := os.ReadFile(filepath.Join(state, name))
		require.NoError(t, err)
		assert.Equal(t, before, after, name)
	}
}
