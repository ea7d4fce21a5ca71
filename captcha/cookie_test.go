package captcha_test

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const bob = "sip:bob@example.com;transport=tcp"

func (d *desk) cookie(caller, target string) (referTo string) {
	d.t.Helper()
	referTo, err := d.Gate().Cookie(d.t.Context(), siptest.Invite(siptest.Target(target)), claimed(caller))
	require.NoError(d.t, err)
	return referTo
}

func TestCookieAdmitsOnceAndIsStripped(t *testing.T) {
	for _, target := range []string{bob, "tel:+12025550101"} {
		d := newDesk(t, captcha.Config{})
		referTo := d.cookie(anonymous, target)
		assert.True(t, strings.HasPrefix(referTo, target+";captcha-pass="), referTo)

		req := siptest.Invite(siptest.From(anonymous), siptest.Target(referTo))
		assert.Equal(t, sipmsg.Passed("cookie"), d.filter(req))
		assert.Equal(t, target, req.RequestURI())
		assert.Equal(t, "challenged", d.invite(siptest.From(anonymous), siptest.Target(referTo)).Reason)
	}
}

func TestRedialWithAUsedCookiePassesAsRemembered(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	target := siptest.Target(d.cookie(siptest.DefaultCaller, bob))
	assert.Equal(t, "cookie", d.invite(target).Reason)
	redial := siptest.Invite(target)
	assert.Equal(t, "remembered", d.filter(redial).Reason)
	assert.Equal(t, bob, redial.RequestURI())
}

func TestCookieIsBoundAndExpires(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	referTo := d.cookie(siptest.DefaultCaller, bob)
	assert.Equal(t, "challenged", d.invite(siptest.Target(referTo), siptest.From("+12025550199")).Reason)
	assert.Equal(t, "challenged", d.invite(siptest.Target(strings.Replace(referTo, "bob", "eve", 1))).Reason)
	d.clock.Advance(3 * time.Minute)
	assert.Equal(t, "challenged", d.invite(siptest.Target(referTo)).Reason)
}

func TestChallengeIDIsNoCookie(t *testing.T) {
	d := newDesk(t, captcha.Config{})
	id := d.challenge(siptest.Target(bob)).ID
	assert.Equal(t, "challenged", d.invite(siptest.Target(bob+";captcha-pass="+id)).Reason)
}

func TestCookieNeedsTheStore(t *testing.T) {
	store := newSpyStore(t)
	store.lookupErr = errDown
	_, err := newDesk(t, captcha.Config{Store: store}).Gate().Cookie(t.Context(), siptest.Invite(), claimed(anonymous))
	assert.ErrorIs(t, err, errDown)
}
