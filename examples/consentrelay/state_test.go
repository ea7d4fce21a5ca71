package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/consent/owner"
	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestDatabaseThatWasCutOrLostIsNoticed(t *testing.T) {
	needSignals(t)
	t.Parallel()
	s := serve(t)
	require.NoError(t, s.Stop())
	path := filepath.Join(s.State, "consent.db")
	require.NoError(t, os.Truncate(path, 0))
	refused := rig.Start(t, rig.Build(t, "consentrelay"), s.flags...)
	assert.Error(t, refused.Wait())
	assert.Contains(t, refused.Output(), "delete it to start afresh")

	require.NoError(t, os.Remove(path))
	s.Restart()
	assert.Contains(t, s.Output(), "the database is gone")
}

func TestSimultaneousFirstStarts(t *testing.T) {
	t.Parallel()
	program, state := rig.Build(t, "consentrelay"), filepath.Join(t.TempDir(), "state")
	var nodes []*rig.Process
	for range 6 {
		nodes = append(nodes, rig.Start(t, program, "-state", state, "-sip", anyPort, "-https", anyPort))
	}
	for _, node := range nodes {
		node.WaitFor("msg=ready")
		assert.NotContains(t, node.Output(), "gone")
	}
}

func TestFlagsForMembersCountryAndHashes(t *testing.T) {
	t.Parallel()
	s, phone := serve(t, "-max-members", "1", "-country", "US"), testphone.New(t)
	bobs := must(owner.NewClient("https://"+s.HTTPS+"/xcap-root", sipmsg.MustParseIdentity("sip:bob@example.com"),
		owner.Config{Credentials: sipmsg.Credentials{Username: "bob", Password: "builder"}, HTTP: s.Client()}))
	require.NoError(t, bobs.Add(t.Context(), "friends", must(sipmsg.ParseURI("sip:2025550123@"+phone.Addr))))
	s.publish(s.asked(phone).Grant[0], "tel:+12025550123")
	assert.ErrorContains(t, bobs.Add(t.Context(), "friends", must(sipmsg.ParseURI(address(phone)))), "at most 1 recipients")
}

func get(t *testing.T, url string) (int, string) {
	res, err := http.Get(url)
	require.NoError(t, err)
	body := must(io.ReadAll(res.Body))
	require.NoError(t, res.Body.Close())
	return res.StatusCode, string(body)
}

func TestBothServersKeepAGoodCertificateOverAnExpiredOne(t *testing.T) {
	needSignals(t)
	t.Parallel()
	for _, example := range []string{"consentrelay", "sipscreen"} {
		t.Run(example, func(t *testing.T) {
			path, metrics := filepath.Join(t.TempDir(), "pair.pem"), rig.FreeAddr(t)
			issue := func(left time.Duration) (expiry string) {
				pair := must(devca.NewRoot("localhost", time.Now().AddDate(-1, 0, 0), time.Now().Add(left)))
				require.NoError(t, os.WriteFile(path, append(devca.CertsPEM(pair.Cert), must(devca.KeyPEM(pair.Key))...), 0o600))
				return fmt.Sprintf(`sipguard_tls_certificate_expiry_seconds{flag="-https-cert"} %s`, strconv.FormatFloat(float64(pair.Cert.NotAfter.Unix()), 'g', -1, 64))
			}
			issue(-time.Hour)
			refused := rig.Start(t, rig.Build(t, example), "-https-cert", path, "-state", t.TempDir(), "-sip", anyPort, "-https", anyPort)
			assert.Error(t, refused.Wait())
			assert.Contains(t, refused.Output(), "-https-cert: the certificate expired")

			good := issue(13 * 24 * time.Hour)
			server := rig.Serve(t, example, "-https-cert", path, "-metrics", metrics)
			assert.Contains(t, server.Output(), "expires soon")
			issue(-time.Hour)
			server.Signal(syscall.SIGHUP)
			server.WaitFor("the certificate expired")
			_, page := get(t, "http://"+metrics+"/metrics")
			assert.Contains(t, page, good)
			code, _ := get(t, "http://"+metrics+"/readyz")
			assert.Equal(t, 200, code)
		})
	}
}
