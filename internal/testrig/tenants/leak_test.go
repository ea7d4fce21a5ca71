package tenants

import (
	"iter"
	"net/http"
	"net/http/httptest"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// bothWays has the tenants act in order, and then in reverse for another party. Each finds what all
// before it have stored, so the two passes try every tenant against every other.
func bothWays(tenants []*tenant, one, other string) map[string]iter.Seq2[int, *tenant] {
	return map[string]iter.Seq2[int, *tenant]{one: slices.All(tenants), other: slices.Backward(tenants)}
}

// requireOwnOnly checks that each tenant takes its own token and no other's. The race detector
// adds nothing here but time, so under it each tries only the first few.
func requireOwnOnly(t *testing.T, what string, takes func(tenant, issuer int) bool) {
	for i := range tenantCount {
		for j := range tenantCount {
			if (j < 10 || i == j || !testenv.Race()) && takes(i, j) != (i == j) {
				t.Fatalf("tenant %d takes the %s of tenant %d: %t", i, what, j, i != j)
			}
		}
	}
}

func answering(id, text string) siptest.Option {
	return siptest.Header("Captcha", captcha.Answer{ID: id, Text: text}.String())
}

func TestNoPassOrFailureCountsAtAnotherTenant(t *testing.T) {
	for name, open := range map[string]func(*testing.T) stores{"in memory": func(*testing.T) stores { return inMemory() }, "on Redis": onRedis} {
		t.Run(name, func(t *testing.T) {
			tenants := newTenants(open(t), new(siptest.Clock), snow)
			for _, c := range []struct{ one, other, answer, first, then string }{
				{"+12025550111", "+12025550112", "white", "solved", "remembered"},
				{"+12025550113", "+12025550114", "black", "too many failures", "too many failures"},
			} {
				for caller, order := range bothWays(tenants, c.one, c.other) {
					from, foreign := siptest.From(caller), "none"
					for i, tenant := range order {
						challenge := tenant.call(t, from)
						require.Equal(t, "challenged", challenge.Reason, "tenant %d", i)
						require.Equal(t, "stale challenge", tenant.call(t, from, answering(foreign, c.answer)).Reason, "tenant %d", i)
						foreign = tenant.call(t, from).Reference
						require.Equal(t, c.first, tenant.call(t, from, answering(challenge.Reference, c.answer)).Reason, "tenant %d", i)
						require.Equal(t, c.then, tenant.call(t, from).Reason, "tenant %d", i)
					}
				}
			}
		})
	}
}

func TestNoTenantServesAnothersChallenge(t *testing.T) {
	tenants := newTenants(inMemory(), new(siptest.Clock), snow)
	var downloads []*http.Request
	for _, c := range tenants {
		downloads = append(downloads, httptest.NewRequest(http.MethodGet, "/captcha/"+c.call(t).Reference, nil))
	}
	requireOwnOnly(t, "challenge", func(tenant, issuer int) bool {
		w := new(httptest.ResponseRecorder)
		tenants[tenant].challenger.ServeHTTP(w, downloads[issuer])
		return w.Code == http.StatusOK
	})
}

func TestNoTenantOpensAnothersReference(t *testing.T) {
	tenants := newTenants(inMemory(), new(siptest.Clock), snow)
	var references []string
	for _, c := range tenants {
		references = append(references, c.call(t, siptest.From(spammer)).Reference)
	}
	requireOwnOnly(t, "reference", func(tenant, issuer int) bool {
		_, err := tenants[tenant].blocker.Open(references[issuer])
		return err == nil
	})
}

const list = "sip:friends@example.com"

// ask has a tenant's relay ask a recipient, and returns the PUBLISH that would grant.
func (c *tenant) ask(t *testing.T, recipient string) sipmsg.Request {
	id, before := sipmsg.MustParseIdentity(list), len(c.asked)
	state := must(c.relay.Add(t.Context(), relay.Addition{Owner: id, Target: id, Recipient: must(sipmsg.ParseURI(recipient))}))
	require.Equal(t, consent.Pending, state)
	require.NoError(t, c.relay.Flush(t.Context()))
	require.Len(t, c.asked, before+1)
	return siptest.Request("PUBLISH", siptest.To(c.asked[before].Rules[0].Grant[0].String()))
}

func (c *tenant) grants(t *testing.T, publish sipmsg.Request) bool {
	return must(c.relay.Filter(t.Context(), publish)).Reply.Code == 200
}

func (c *tenant) reached(t *testing.T) int {
	translation, _ := relay.FromContext(must(c.relay.Filter(t.Context(), siptest.Invite(siptest.To(list)))).Context)
	return len(translation.Recipients)
}

func TestNoGrantOrRenewalGoesToAnotherTenant(t *testing.T) {
	for name, open := range map[string]func(*testing.T) stores{"in memory": func(*testing.T) stores { return inMemory() }, "on SQLite": onSQLite} {
		t.Run(name, func(t *testing.T) {
			clock := new(siptest.Clock)
			tenants, granted := newTenants(open(t), clock, snow), 0
			for recipient, order := range bothWays(tenants, "sip:bob@example.org", "sip:carol@example.org") {
				for i, c := range order {
					publish := c.ask(t, recipient)
					require.Equal(t, granted, c.reached(t), "tenant %d", i)
					require.True(t, c.grants(t, publish), "tenant %d", i)
					require.Equal(t, granted+1, c.reached(t), "tenant %d", i)
				}
				granted++
			}
			clock.Advance(366 * 24 * time.Hour)
			for i, c := range tenants {
				require.NoError(t, c.relay.Flush(t.Context()))
				require.Len(t, c.asked, 2*granted, "tenant %d renews its own grants, and no other's", i)
			}
		})
	}
}

func TestNoTenantTakesAnothersGrantURI(t *testing.T) {
	tenants := newTenants(inMemory(), new(siptest.Clock), snow)
	var grants []sipmsg.Request
	for _, c := range tenants {
		grants = append(grants, c.ask(t, "sip:bob@example.org"))
	}
	requireOwnOnly(t, "grant URI", func(tenant, issuer int) bool { return tenants[tenant].grants(t, grants[issuer]) })
}

func TestIdleTenantCostsUnder50KB(t *testing.T) {
	testenv.SkipUnderRace(t)
	before := testenv.HeapBytes()
	tenants := newTenants(inMemory(), new(siptest.Clock), puzzle.Default()...)
	for _, c := range tenants {
		c.call(t)
		c.call(t, siptest.From(spammer))
	}
	each := (testenv.HeapBytes() - before) / tenantCount
	t.Logf("a Guard, a challenger, a blocker and a relay take %d bytes", each)
	assert.Less(t, each, int64(50_000))
	runtime.KeepAlive(tenants)
}
