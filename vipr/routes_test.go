package vipr

import (
	"fmt"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// caller is a table of routes, with the keys of the domain that grants it tickets.
type caller struct {
	*Routes
	keys  *Keyring
	clock *siptest.Clock
}

func newCaller(t *testing.T) caller {
	t.Helper()
	keys, clock := testKeys(t)
	routes, err := NewRoutes(RoutesConfig{Now: clock.Now})
	require.NoError(t, err)
	return caller{routes, keys, clock}
}

// learn adds a route whose ticket starts and ends that long from now.
func (c caller) learn(t *testing.T, number string, start, end time.Duration) Route {
	t.Helper()
	route, err := c.Add("", issue(t, c.keys, func(g *Grant) {
		g.Number, g.NotBefore, g.NotAfter = number, c.clock.Now().Add(start), c.clock.Now().Add(end)
	}).Value)
	require.NoError(t, err)
	return route
}

func TestAttachOnlyOutsideADialogOnTheRoute(t *testing.T) {
	c := newCaller(t)
	route := c.learn(t, number, 0, day)
	assert.Equal(t, target, route.URI())
	for _, tt := range []struct {
		method string
		to     siptest.Option
		want   bool
	}{
		{"INVITE", siptest.To(target), true},
		{"SUBSCRIBE", siptest.To(target), true},
		{"MESSAGE", siptest.To("sips:+1-202-555-0100@EXAMPLE.net:5061;user=phone"), true},
		{"OPTIONS", siptest.To(target + "."), true},
		{"INVITE", inDialog(), false},
		{"BYE", inDialog(), false},
		{"ACK", siptest.To(target), false},
		{"CANCEL", siptest.To(target), false},
		{"INVITE", siptest.To("sip:+12025550100@example.org"), false},
		{"INVITE", siptest.To("sip:+12025550100@a.example.net"), false},
		{"INVITE", siptest.To("sip:+12025550199@example.net"), false},
		{"INVITE", siptest.To("tel:+12025550100"), false},
	} {
		req := siptest.Request(tt.method, tt.to)
		attached, err := c.Attach(req)
		require.NoError(t, err)
		var want []string
		if tt.want {
			want = []string{route.Ticket.Value}
		}
		assert.Equal(t, tt.want, attached, "%s", req)
		assert.Equal(t, want, req.Values(HeaderName), "%s", req)
	}
}

func TestAttachReplacesAnEarlierTicket(t *testing.T) {
	c := newCaller(t)
	route := c.learn(t, number, 0, day)
	req := siptest.Invite(siptest.To(target), siptest.Header("vipr-ticket", "old"))
	_, err := c.Attach(req)
	require.NoError(t, err)
	assert.Equal(t, []string{route.Ticket.Value}, req.Values(HeaderName))
}

func TestAddLookupRemove(t *testing.T) {
	c := newCaller(t)
	ticket := issue(t, c.keys)
	_, err := c.Add("sip:example.net", ticket.Value)
	assert.ErrorIs(t, err, ErrMalformed)
	_, err = c.Add(home, "nonsense")
	assert.ErrorIs(t, err, ErrMalformed)

	_, err = c.Add("SBC.example.net", ticket.Value+"\r\n")
	require.NoError(t, err)
	route, found := c.Lookup("+1 202 555 0100")
	assert.True(t, found)
	assert.Equal(t, Route{Domain: "sbc.example.net", Ticket: ticket}, route)
	_, found = c.Lookup("2025550100")
	assert.False(t, found)

	c.Remove("tel:+1-202-555-0100")
	assert.Empty(t, c.All())

	c.clock.Advance(31 * day)
	_, err = c.Add(home, ticket.Value)
	assert.ErrorIs(t, err, ErrExpired)
}

func TestExpiringComesMostUrgentFirst(t *testing.T) {
	c := newCaller(t)
	later, sooner := c.learn(t, "+12025550101", 0, 3*day), c.learn(t, "+12025550102", 0, day)
	c.learn(t, "+12025550103", 0, 9*day)
	assert.Equal(t, []Route{sooner, later}, c.Expiring(3*day))
	c.clock.Advance(2 * day)
	assert.Equal(t, []Route{later}, c.Expiring(3*day))
}

func TestRenewalWaitsForItsStart(t *testing.T) {
	c := newCaller(t)
	current, renewal := c.learn(t, number, 0, 2*day), c.learn(t, number, day, 9*day)
	assert.Equal(t, []Route{current}, c.All())
	assert.Empty(t, c.Expiring(3*day))
	c.clock.Advance(day)
	assert.Equal(t, []Route{renewal}, c.All())
}

func TestExpiredRoutesAreForgotten(t *testing.T) {
	c := newCaller(t)
	for i := range 1000 {
		c.learn(t, fmt.Sprintf("+1202555%04d", i), 0, 10*time.Second)
		c.clock.Advance(time.Second)
	}
	_, found := c.Lookup("+12025550989")
	assert.False(t, found)
	assert.Len(t, c.All(), 10)
	assert.LessOrEqual(t, len(c.byNumber), 22, "their memory is freed too")
}

func TestRoutesAreSafeForConcurrentUse(t *testing.T) {
	c, path := newCaller(t), filepath.Join(t.TempDir(), "routes")
	var wg sync.WaitGroup
	for i := range 8 {
		ticket := issue(t, c.keys, func(g *Grant) { g.Number = fmt.Sprint("+1202555010", i) })
		wg.Go(func() {
			for range 100 {
				c.Remove(ticket.Number)
				route, err := c.Add("", ticket.Value)
				assert.NoError(t, err)
				attached, _ := c.Attach(siptest.Invite(siptest.To(route.URI())))
				assert.True(t, attached)
				assert.Contains(t, c.Expiring(31*day), route)
			}
			assert.NoError(t, c.Save(path))
		})
	}
	wg.Wait()
	loaded, err := LoadRoutes(path, RoutesConfig{Now: c.clock.Now})
	require.NoError(t, err)
	assert.Len(t, loaded.All(), 8)
	assert.Equal(t, c.All(), loaded.All())
}
