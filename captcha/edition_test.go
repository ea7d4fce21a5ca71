package captcha_test

import (
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func (d *desk) reload(config captcha.Config, puzzles ...captcha.Generator) {
	d.t.Helper()
	config.Now = d.clock.Now
	require.NoError(d.t, d.Reload(puzzles, config))
}

func TestReloadVoidsNoChallengeThatIsOut(t *testing.T) {
	d := newDesk(t, captcha.Config{}, drawn(succeed))
	first := d.challenge()
	d.reload(captcha.Config{}, accepting(captcha.QA, "white"))
	second := d.challenge()
	d.clock.Advance(2 * time.Minute)
	d.reload(captcha.Config{MinTests: 2, Lifetime: time.Second}, accepting(captcha.QA, "red"), accepting(captcha.OCR, "blue"))

	picture := d.get(first.Tests[0].Media[0].URI).Body.String()
	assert.Equal(t, "solved", d.invite(answering(first.ID, picture)).Reason)
	assert.Equal(t, "solved", d.invite(answering(second.ID, "white")).Reason)
	assert.Equal(t, "stale challenge", d.invite(answering(second.ID, "white")).Reason)

	stranger := siptest.From("+12025550177")
	assert.Equal(t, "wrong answer", d.invite(stranger, answering(d.challenge(stranger).ID, "white")).Reason, "new challenges follow the new policy")
	id := d.challenge(stranger).ID
	assert.Equal(t, "solved", d.invite(stranger, answering(id, "red"), answering(id, "blue")).Reason)
}

func TestReloadKeepsPassesFailuresAndCookies(t *testing.T) {
	d := newDesk(t, captcha.Config{MaxFailures: 2})
	failing, sentOn := siptest.From("+12025550177"), siptest.From("+12025550178")
	d.solve()
	d.flunk(failing)
	cookie, err := d.Gate().Cookie(t.Context(), siptest.Invite(sentOn), claimed("+12025550178"))
	require.NoError(t, err)

	d.reload(captcha.Config{MaxFailures: 2}, echo(captcha.QA))
	assert.Equal(t, "remembered", d.invite().Reason)
	assert.Equal(t, "too many failures", d.flunk(failing).Reason)
	assert.Equal(t, "cookie", d.invite(sentOn, siptest.Target(cookie)).Reason)
}

func TestReloadedNodeGradesAnotherNodesEarlierChallenge(t *testing.T) {
	shared := captcha.Config{Keys: seal.NewKeyring(), Store: newMemoryStore(t, captcha.MemoryStoreConfig{})}
	young, old := newDesk(t, shared), newDesk(t, shared, accepting(captcha.QA, "red"))
	old.reload(shared, echo(captcha.QA))
	challenge := young.challenge()
	old.reload(shared, accepting(captcha.QA, "blue"))
	assert.Equal(t, "solved", old.invite(rightAnswer(challenge)).Reason)
}

func TestReloadThatFailsChangesNothing(t *testing.T) {
	d := newDesk(t, captcha.Config{Tenant: "a"})
	assert.ErrorContains(t, d.Reload(nil, captcha.Config{Tenant: "a"}), "0 puzzles")
	assert.ErrorContains(t, d.Reload(puzzle.Default(), captcha.Config{Tenant: "b"}), "Config.Tenant")
	assert.ErrorContains(t, d.Reload(puzzle.Default(), captcha.Config{Tenant: "a", Store: (*spyStore)(nil)}), "Config.Store is a nil")
	assert.Equal(t, "solved", d.solve().Reason)
}

func TestReloadWhileCallsGoOn(t *testing.T) {
	d := newDesk(t, captcha.Config{Trust: trusting(t, "0.0.0.0/0")})
	var reloads sync.WaitGroup
	reloads.Go(func() {
		for range 100 {
			assert.NoError(t, d.Reload([]captcha.Generator{echo(captcha.QA)}, captcha.Config{Trust: trusting(t, "0.0.0.0/0"), Now: d.clock.Now}))
		}
	})
	for range 100 {
		assert.Equal(t, "solved", d.solve(siptest.From(anonymous)).Reason)
	}
	reloads.Wait()
}

func TestIdleTenantIsSmall(t *testing.T) {
	testenv.SkipUnderRace(t)
	const tenants = 20
	before := testenv.HeapBytes()
	var desks []*desk
	for range tenants {
		d := newDesk(t, captcha.Config{}, puzzle.Default()...)
		d.flood(1000, "")
		d.clock.Advance(time.Minute)
		d.invite()
		desks = append(desks, d)
	}
	each := (testenv.HeapBytes() - before) / tenants
	t.Logf("a challenger that has been busy keeps %d bytes", each)
	assert.Less(t, each, int64(10_000))
	runtime.KeepAlive(desks)
}

func TestTenantsShareNoCookieAndNoGate(t *testing.T) {
	config := captcha.Config{Keys: seal.NewKeyring(), Store: newMemoryStore(t, captcha.MemoryStoreConfig{}), MaxFailures: 1}
	unnamed := newDesk(t, config)
	config.Tenant = "a"
	named := newDesk(t, config)
	ctx, caller := t.Context(), claimed(siptest.DefaultCaller)

	cookie, err := named.Gate().Cookie(ctx, siptest.Invite(), caller)
	require.NoError(t, err)
	assert.Equal(t, "challenged", unnamed.invite(siptest.Target(cookie)).Reason)
	require.NoError(t, named.Gate().Fail(ctx, siptest.Invite(), caller))
	assert.Equal(t, "too many failures", named.invite().Reason)
	require.NoError(t, named.Gate().Remember(ctx, siptest.Invite(), caller))
	assert.Equal(t, "remembered", named.invite().Reason)
	assert.Equal(t, "cookie", named.invite(siptest.Target(cookie)).Reason)
	assert.Equal(t, "challenged", unnamed.invite().Reason)
}
