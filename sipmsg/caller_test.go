package sipmsg_test

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func trunks() sipmsg.Trust {
	return sipmsg.Trust{Networks: sipmsg.Networks{netip.MustParsePrefix("192.0.2.0/24")}}
}

// literalVerifier believes an Identity header that is itself an identity.
type literalVerifier struct{}

func (literalVerifier) VerifyIdentity(_ context.Context, req sipmsg.Request) (sipmsg.Identity, error) {
	return sipmsg.ParseIdentity(req.Values("Identity")[0])
}

func TestCallerIsTheBestProvenIdentity(t *testing.T) {
	verifying := trunks()
	verifying.STIR = literalVerifier{}
	asserted := func(value string) siptest.Option { return siptest.Header("P-Asserted-Identity", value) }
	signed, forged := siptest.Header("y", "+3"), siptest.Header("Identity", "forged")
	type options = []siptest.Option
	for _, tt := range []struct {
		name         string
		trust        sipmsg.Trust
		options      options
		want         string
		badSignature bool
	}{
		{"nothing trusted", sipmsg.Trust{}, options{asserted("<tel:+2>"), signed}, "+1 claimed", false},
		{"only From", verifying, nil, "+1 claimed", false},
		{"from a trunk", verifying, options{asserted("<tel:+2>")}, "+2 asserted", false},
		{"from a stranger who names a trunk", verifying, options{asserted("<tel:+2>"), siptest.Source("2001:db8::1"), siptest.Header("Via", "SIP/2.0/UDP 192.0.2.1")}, "+1 claimed", false},
		{"the number before the name", verifying, options{asserted(`"a,b" <sip:a@h>, tel:+2`)}, "+2 asserted", false},
		{"the number on a later line", verifying, options{asserted("<sip:a@h>"), asserted("<tel:+2>")}, "+2 asserted", false},
		{"the first name", verifying, options{asserted("broken, <sip:a@h>, <sip:b@h>")}, "sip:a@h asserted", false},
		{"a broken assertion", verifying, options{asserted("broken")}, "+1 claimed", false},
		{"far too many", verifying, options{asserted(strings.Repeat("<sip:a@h>,", 16) + "<tel:+2>")}, "sip:a@h asserted", false},
		{"signed", verifying, options{asserted("<tel:+2>"), signed}, "+3 signed", false},
		{"forged", verifying, options{forged}, "+1 claimed", true},
		{"forged and asserted", verifying, options{asserted("<tel:+2>"), forged}, "+2 asserted", true},
	} {
		caller, err := tt.trust.Caller(t.Context(), siptest.Invite(append(tt.options, siptest.From("+1"))...))
		require.NoError(t, err, tt.name)
		assert.Equal(t, tt.want, fmt.Sprint(caller.Identity, caller.Proof), tt.name)
		assert.Equal(t, tt.badSignature, caller.SignatureErr != nil, tt.name)
	}
	refused(t, errorOf(verifying.Caller(t.Context(), withHeaders(t))), sipmsg.ErrMalformed, "no From header")
}

func TestUnknownOriginIsNeverTrusted(t *testing.T) {
	everyone, err := sipmsg.ParseNetworks("0.0.0.0/0", "::/0")
	require.NoError(t, err)
	assert.False(t, sipmsg.Trust{Networks: everyone}.Includes(withHeaders(t)))
}

func TestCalleeIsTheRequestURI(t *testing.T) {
	callee, err := sipmsg.Callee(siptest.Invite(siptest.To("+1"), siptest.Target("tel:+2")))
	require.NoError(t, err)
	assert.Equal(t, "+2", callee.String())
	refused(t, errorOf(sipmsg.Callee(parseRequest(t, "INVITE sip:a@ SIP/2.0\n\n"))), sipmsg.ErrMalformed, "(in the Request-URI)")
}
