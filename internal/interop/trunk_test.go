package interop

import (
	"bufio"
	"cmp"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/vipr"
)

const (
	trunkPartner = "partner.example.com"
	trunkTarget  = "sip:" + siptest.DefaultCallee + "@example.net"
)

// A trunk is sipscreen as a ViPR border, with the keys and the authority behind it.
type trunk struct {
	*rig.Server
	t             *testing.T
	addr, keyFile string
	ca            *siptest.CA
	keys          *vipr.Keyring
}

func startTrunk(t *testing.T, args ...string) *trunk {
	testenv.Program(t, "openssl")
	keys, err := vipr.NewKeyring(vipr.KeyringConfig{})
	require.NoError(t, err)
	tr := &trunk{t: t, addr: rig.FreeAddr(t), keyFile: filepath.Join(t.TempDir(), "keys.txt"), ca: siptest.NewCA(), keys: keys}
	require.NoError(t, keys.Save(tr.keyFile))
	tr.Server = rig.Serve(t, "sipscreen", append(args,
		"-tls", tr.addr, "-tls-clients", rig.File(t, "clients.pem", string(tr.ca.PEM())), "-vipr-keys", tr.keyFile)...)
	return tr
}

func (tr *trunk) issue() vipr.Ticket {
	ticket, err := tr.keys.Issue(vipr.Grant{Number: siptest.DefaultCallee, GrantedTo: trunkPartner, GrantingDomain: "example.net"})
	require.NoError(tr.t, err)
	return ticket
}

func trunkTicket(ticket vipr.Ticket) siptest.Option {
	return siptest.Header(vipr.HeaderName, ticket.Value)
}

// call sends an INVITE through openssl s_client, with no certificate if client is the zero value.
// It returns the final status line, or what openssl said if the connection ended without one.
func (tr *trunk) call(client siptest.Signer, options ...siptest.Option) string {
	t := tr.t
	t.Helper()
	args := []string{"s_client", "-quiet", "-connect", tr.addr, "-verify_return_error", "-CAfile", filepath.Join(tr.State, "ca.pem")}
	if client.Key != nil {
		args = append(args, "-cert", rig.File(t, "client.pem", string(client.ChainPEM())+string(client.KeyPEM())))
	}
	// Should the connection be gone, a response would go to the Via address: make that our own.
	options = append(options, siptest.To(trunkTarget), siptest.Over(sipmsg.TLS), siptest.Source(rig.FreeAddr(t)))

	ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
	defer cancel()
	var complaints strings.Builder
	cmd := exec.CommandContext(ctx, testenv.Program(t, "openssl"), args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(siptest.Invite(options...).String()), &complaints
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())

	status := ""
	for lines := bufio.NewScanner(stdout); status == "" && lines.Scan(); {
		if rest, ok := strings.CutPrefix(lines.Text(), "SIP/2.0 "); ok && !strings.HasPrefix(rest, "1") {
			status = rest
			cancel()
		}
	}
	_ = cmd.Wait() // it was either stopped or refused
	return cmp.Or(status, complaints.String())
}

const (
	trunkPassed  = "302 Moved Temporarily"
	trunkRefused = "403 Forbidden"
)

func TestTrunkAdmitsOnlyTheHoldersCertificate(t *testing.T) {
	tr := startTrunk(t)
	ticket := trunkTicket(tr.issue())
	for _, tt := range []struct {
		name   string
		client siptest.Signer
		want   string
	}{
		{"the partner's", tr.ca.Signer(trunkPartner), trunkPassed},
		{"the partner's as a SIP URI", tr.ca.Signer("sip:" + trunkPartner), trunkPassed},
		{"another domain's", tr.ca.Signer("other.example.com"), trunkRefused},
		{"a wildcard", tr.ca.Signer("*.example.com"), trunkRefused},
		{"one user's", tr.ca.Signer("sip:alice@" + trunkPartner), trunkRefused},
		{"the partner's name from another authority", siptest.NewCA().Signer(trunkPartner), "alert unknown ca"},
		{"none", siptest.Signer{}, "alert certificate required"},
	} {
		assert.Contains(t, tr.call(tt.client, ticket), tt.want, tt.name)
	}
	tr.WaitForCount(`msg="ticket refused"`, 3)
	assert.Contains(t, tr.Output(), `peer=[other.example.com] reason="ticket not the peer's"`)
}

func TestTrunkNeedsTheTicketAndIsNotChallenged(t *testing.T) {
	const spammer = "+12025550166"
	tr := startTrunk(t, "-unknown", "challenge", "-block", rig.File(t, "block.txt", spammer))
	partner, ticket := tr.ca.Signer(trunkPartner), trunkTicket(tr.issue())
	assert.Equal(t, trunkPassed, tr.call(partner, ticket))
	assert.Equal(t, trunkRefused, tr.call(partner))
	assert.Equal(t, trunkRefused, tr.call(partner, ticket, siptest.Target("sip:+12025550199@example.net")))
	assert.Equal(t, "608 Rejected", tr.call(partner, ticket, siptest.From(spammer)), "the block list still wins")

	assert.Equal(t, 419, rig.Ask(t, tr.SIP, "INVITE", siptest.To(trunkTarget)).Code())
	assert.Equal(t, 403, rig.Ask(t, tr.SIP, "INVITE", siptest.To(trunkTarget), ticket).Code(), "a ticket is no good over UDP")
}

func TestTrunkReloadsItsKeysOnHangup(t *testing.T) {
	tr := startTrunk(t)
	partner, old := tr.ca.Signer(trunkPartner), tr.issue()
	reloads := 0
	reload := func(write error) {
		require.NoError(t, write)
		tr.Signal(syscall.SIGHUP)
		reloads++
		tr.WaitForCount("msg=reloaded", reloads)
	}

	_, err := tr.keys.Rotate()
	require.NoError(t, err)
	fresh, lost := tr.issue(), tr.issue()
	assert.Equal(t, trunkRefused, tr.call(partner, trunkTicket(fresh)), "the border has not seen the new key")
	reload(tr.keys.Save(tr.keyFile))
	for _, ticket := range []vipr.Ticket{old, fresh, lost} {
		assert.Equal(t, trunkPassed, tr.call(partner, trunkTicket(ticket)))
	}

	require.NoError(t, tr.keys.Retire(old.Epoch))
	tr.keys.RevokeTicket(lost.ID)
	reload(tr.keys.Save(tr.keyFile))
	assert.Equal(t, trunkRefused, tr.call(partner, trunkTicket(old)))
	assert.Equal(t, trunkRefused, tr.call(partner, trunkTicket(lost)))

	cutShort := tr.keys.Export()[:len("2:")+30]
	reload(os.WriteFile(tr.keyFile, cutShort, 0o600))
	assert.Equal(t, trunkPassed, tr.call(partner, trunkTicket(fresh)), "a broken file leaves the keys in force")
	assert.Contains(t, tr.Output(), "key file: line 1")
	assert.NotContains(t, tr.Output(), string(cutShort[2:]))
	assert.NoError(t, tr.Stop())
}
