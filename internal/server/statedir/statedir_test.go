package statedir_test

import (
	"crypto/rand"
	"crypto/x509"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/statedir"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestCertificateServesThisMachine(t *testing.T) {
	dir, err := statedir.Open(filepath.Join(t.TempDir(), "new", "state"))
	require.NoError(t, err)
	cert, err := dir.TLS()
	require.NoError(t, err)
	roots, err := fetch.LoadRoots(dir.Path("ca.pem"))
	require.NoError(t, err)
	for _, name := range []string{"localhost", "127.0.0.1", "::1"} {
		_, err := cert.Leaf.Verify(x509.VerifyOptions{Roots: roots, DNSName: name})
		assert.NoError(t, err, name)
	}
	for _, name := range []string{"ca-key.pem", "tls.pem"} {
		info, err := os.Stat(dir.Path(name))
		require.NoError(t, err)
		assert.True(t, info.Mode() == 0o600 || runtime.GOOS == "windows", "%s has mode %v", name, info.Mode())
	}
}

func TestServersThatStartAtOnceAgreeOnTheKeys(t *testing.T) {
	path, seen := t.TempDir(), make([]string, 8)
	var servers sync.WaitGroup
	for i := range seen {
		servers.Go(func() {
			dir, err := statedir.Open(path)
			if !assert.NoError(t, err) {
				return
			}
			cert, err := dir.TLS()
			assert.NoError(t, err)
			secret, err := dir.Secret("secret", func() ([]byte, error) { return []byte(rand.Text()), nil })
			assert.NoError(t, err)
			seen[i] = string(cert.Certificate[0]) + string(secret)
		})
	}
	servers.Wait()
	for _, keys := range seen {
		assert.Equal(t, seen[0], keys)
	}
	files, err := os.ReadDir(path)
	require.NoError(t, err)
	assert.Len(t, files, 4, "no draft is left")
}

func TestDamagedKeyIsAnErrorAndIsKept(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ca-key.pem")
	require.NoError(t, os.WriteFile(path, []byte("damaged"), 0o600))
	_, err := statedir.Open(filepath.Dir(path))
	assert.ErrorContains(t, err, path)
	kept, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Equal(t, "damaged", string(kept))
}

func TestKeyPairIsReadAsPeopleSaveIt(t *testing.T) {
	signer, dir := siptest.NewCA().Signer("example.com"), t.TempDir()
	save := func(name string, pem []byte) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, []byte("\uFEFF"+strings.ReplaceAll(string(pem), "\n", "\r\n  ")), 0o600))
		return path
	}
	cert, key := save("cert", signer.ChainPEM()), save("key", signer.KeyPEM())
	both := save("both", append(signer.KeyPEM(), signer.ChainPEM()...))
	for _, files := range [][2]string{{cert, key}, {both, ""}} {
		pair, err := statedir.LoadKeyPair(files[0], files[1])
		require.NoError(t, err)
		assert.True(t, signer.Key.Equal(pair.PrivateKey))
	}
	_, err := statedir.LoadKeyPair(cert, "")
	assert.ErrorContains(t, err, cert)
}
