package interop

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// x5uServer starts an HTTPS server on loopback, and returns its URL.
func x5uServer(t *testing.T, ca *siptest.CA, handler http.HandlerFunc) string {
	server := httptest.NewUnstartedServer(handler)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{ca.TLS("127.0.0.1")}}
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL
}

// x5uVerifier may reach loopback, and is patient enough for a busy machine.
func x5uVerifier(t *testing.T, ca *siptest.CA) *stir.Verifier {
	loopback, err := sipmsg.ParseNetworks("127.0.0.1")
	require.NoError(t, err)
	client, err := fetch.New(fetch.Config{Allow: loopback, TLSRoots: ca.Pool(), Timeout: time.Minute})
	require.NoError(t, err)
	verifier, err := stir.NewVerifier(ca.Pool(), stir.VerifierConfig{Chains: fetch.ChainsConfig{Source: client, Timeout: time.Minute}})
	require.NoError(t, err)
	return verifier
}

func TestListedCallerPassesAmidAFloodOfStallingX5Us(t *testing.T) {
	const calls, hostPlaces = 300, 32
	ca := siptest.NewCA()
	credential := ca.Signer()
	honest := x5uServer(t, ca, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(credential.ChainPEM()) })
	stalled := make(chan struct{}, calls)
	stall, release := context.WithCancel(t.Context())
	defer release()
	stalling := x5uServer(t, ca, func(w http.ResponseWriter, _ *http.Request) {
		stalled <- struct{}{}
		<-stall.Done()
		_, _ = fmt.Fprint(w, "<html>Sign in</html>")
	})

	allow, err := sipguard.NewList(siptest.DefaultCaller)
	require.NoError(t, err)
	reject := sipmsg.TreatmentFunc(func(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
		return sipmsg.Dropped("stranger"), nil
	})
	decided := make(chan sipguard.Decision, calls+1)
	guard, err := sipguard.New(reject, sipguard.Config{
		Trust: sipmsg.Trust{STIR: x5uVerifier(t, ca)}, Allow: allow, AllowProof: sipmsg.Signed, Strangers: reject,
		Observe: func(_ context.Context, d sipguard.Decision) { decided <- d },
	})
	require.NoError(t, err)
	signedInvite := func(x5u string) sipmsg.Request {
		signer, err := stir.NewSigner(credential.Key, x5u, stir.SignerConfig{Attestation: stir.Full})
		require.NoError(t, err)
		req := siptest.Invite()
		require.NoError(t, signer.Sign(req))
		return req
	}

	for i := range calls {
		req := signedInvite(fmt.Sprint(stalling, "/", i))
		go func() { _, _ = guard.Filter(t.Context(), req) }()
	}
	for range calls - hostPlaces {
		require.ErrorIs(t, (<-decided).Caller.SignatureErr, fetch.ErrBusy)
	}

	verdict, err := guard.Filter(t.Context(), signedInvite(honest))
	require.NoError(t, err)
	assert.Equal(t, sipmsg.Pass, verdict.Action)
	assert.Equal(t, sipmsg.Signed, (<-decided).Caller.Proof)
	assert.Empty(t, decided, "the stalled calls are still waiting")

	release()
	for range hostPlaces {
		assert.ErrorIs(t, (<-decided).Caller.SignatureErr, stir.ErrNoCertificate)
	}
	assert.Len(t, stalled, hostPlaces)
}
