package interop

import (
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

func secsipidx(t *testing.T, args ...string) (string, error) {
	output, err := exec.CommandContext(t.Context(), testenv.Program(t, "secsipidx"), args...).CombinedOutput()
	return strings.TrimSpace(string(output)), err
}

func TestSecsipidxVerifiesOurIdentity(t *testing.T) {
	ca := siptest.NewCA()
	credential := ca.Signer()
	signer, err := stir.NewSigner(credential.Key, "https://example.invalid/chain.pem", stir.SignerConfig{Attestation: stir.Full})
	require.NoError(t, err)
	req := siptest.Invite()
	require.NoError(t, signer.Sign(req))

	// Given a certificate, secsipidx does not fetch the x5u.
	check := func(credential siptest.Signer) (string, error) {
		return secsipidx(t, "-check", "-expire", "600", "-identity", req.Values("Identity")[0], "-fpubkey", rig.File(t, "chain.pem", string(credential.ChainPEM())))
	}
	output, err := check(credential)
	assert.NoError(t, err)
	assert.Equal(t, "ok", output)

	output, err = check(ca.Signer())
	assert.Error(t, err, output)
}

func TestWeVerifySecsipidxsIdentity(t *testing.T) {
	ca := siptest.NewCA()
	credential := ca.Signer()
	repository := x5uServer(t, ca, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(credential.ChainPEM()) })
	verifier := x5uVerifier(t, ca)

	for name, tt := range map[string]struct {
		key          siptest.Signer
		attest, orig string
		want         error
	}{
		"full attestation":    {credential, "A", "12025550100", nil},
		"gateway attestation": {credential, "C", "12025550100", stir.ErrAttestation},
		"another caller":      {credential, "A", "12025550199", stir.ErrMismatch},
		"another key":         {ca.Signer(), "A", "12025550100", stir.ErrSignature},
	} {
		t.Run(name, func(t *testing.T) {
			value, err := secsipidx(t, "-sign-full", "-fprvkey", rig.File(t, "key.pem", string(tt.key.KeyPEM())),
				"-attest", tt.attest, "-orig-tn", tt.orig, "-dest-tn", "12025550101", "-x5u", repository+"/chain.pem")
			require.NoError(t, err, value)

			caller, err := verifier.VerifyIdentity(t.Context(), siptest.Invite(siptest.Header("Identity", value)))
			require.ErrorIs(t, err, tt.want)
			assert.Equal(t, err == nil, caller.String() == siptest.DefaultCaller)
		})
	}
}
