package vipr

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// Route is the way to one number: the domain to call, and the ticket to show there.
type Route struct {
	Domain string
	// Ticket names the number. Only its issuer can verify it.
	Ticket Ticket
}

// URI returns the Request-URI for a call by this route.
func (r Route) URI() string { return "sip:" + r.Ticket.Number + "@" + r.Domain }

// RoutesConfig holds the options of [Routes]. Its zero value is safe.
type RoutesConfig struct {
	// Now is the clock. The default is [time.Now].
	Now func() time.Time
	// Parser limits the tickets that are added.
	Parser Parser
}

// Routes is a calling domain's table of routes by number (the draft's Section 4).
// A route is forgotten when its ticket expires. It is safe for concurrent use.
type Routes struct {
	config RoutesConfig

	saving sync.Mutex // keeps an older table from being written over a newer one

	mu       sync.RWMutex
	byNumber map[string]routeEntry
	sweepAt  int // the size at which Add next clears out expired routes
}

// routeEntry is a number's route, and the renewal that waits for its start, if any.
type routeEntry struct {
	route   Route
	renewal *Route
}

// at returns the entry as it is at a given time, and whether anything is left of it.
func (e routeEntry) at(now time.Time) (routeEntry, bool) {
	if e.renewal != nil && (!now.Before(e.renewal.Ticket.NotBefore) || now.After(e.route.Ticket.NotAfter)) {
		e = routeEntry{route: *e.renewal}
	}
	return e, !now.After(e.route.Ticket.NotAfter)
}

// NewRoutes returns an empty table.
func NewRoutes(config RoutesConfig) (*Routes, error) {
	if config.Parser.MaxBytes < 0 {
		return nil, errors.New("vipr: RoutesConfig.Parser.MaxBytes is negative")
	}
	return &Routes{config: config}, nil
}

// Add stores a ticket as the route to its number at the given domain, or, if
// that is empty, at the domain that granted it. It replaces an earlier route to
// the number once its validity starts, so a renewal can be added ahead of time.
// A ticket that has already ended fails with [ErrExpired].
func (r *Routes) Add(domain, ticket string) (Route, error) {
	t, err := r.config.Parser.ParseUnverified(strings.Clone(strings.TrimSpace(ticket)))
	if err != nil {
		return Route{}, err
	}
	domain = cmp.Or(domain, t.GrantingDomain)
	name, ok := canonicalDomain(domain)
	if !ok {
		return Route{}, fmt.Errorf("vipr: %w route: %.64q is not a domain", ErrMalformed, domain)
	}
	now := readClock(r.config.Now)
	if now.After(t.NotAfter) {
		return Route{}, fmt.Errorf("%w at %s", ErrExpired, t.NotAfter.Format(time.RFC3339))
	}
	route := Route{Domain: name, Ticket: t}

	r.mu.Lock()
	defer r.mu.Unlock()
	if r.byNumber == nil {
		r.byNumber = map[string]routeEntry{}
	}
	entry := routeEntry{route: route}
	if old, live := r.byNumber[t.Number].at(now); live && now.Before(t.NotBefore) {
		entry = routeEntry{route: old.route, renewal: new(route)}
	}
	r.byNumber[t.Number] = entry
	// A sweep each time the table has doubled costs every Add a constant amount.
	if len(r.byNumber) >= r.sweepAt {
		r.sweep(now)
	}
	return route, nil
}

func (r *Routes) sweep(now time.Time) {
	for number, entry := range r.byNumber {
		if _, live := entry.at(now); !live {
			delete(r.byNumber, number)
		}
	}
	r.sweepAt = 2 * len(r.byNumber)
}

// Remove forgets the route to a number.
func (r *Routes) Remove(number string) {
	if number, ok := canonicalNumber(number); ok {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.byNumber, number)
	}
}

// Lookup returns the route to a global number, which may have separators.
func (r *Routes) Lookup(number string) (Route, bool) {
	number, ok := canonicalNumber(number)
	if !ok {
		return Route{}, false
	}
	r.mu.RLock()
	entry := r.byNumber[number]
	r.mu.RUnlock()
	if entry, live := entry.at(readClock(r.config.Now)); live {
		return entry.route, true
	}
	return Route{}, false
}

// Attach puts the ticket into a request that is outside a dialog and whose
// Request-URI names a route's number at that route's domain, in place of any
// ticket there. It reports whether it did, and leaves other requests untouched.
func (r *Routes) Attach(req sipmsg.Request) (bool, error) {
	number, domain := parseTarget(req.RequestURI())
	if number == "" || !sipmsg.OutsideDialog(req) {
		return false, nil
	}
	route, found := r.Lookup(number)
	if !found || !sameDomain(domain, route.Domain) {
		return false, nil
	}
	req.RemoveHeader(HeaderName)
	if err := req.AddHeader(HeaderName, route.Ticket.Value); err != nil {
		return false, fmt.Errorf("vipr: %w", err)
	}
	return true, nil
}

// Expiring returns the routes that need a new ticket within the given time, the
// most urgent first. Where a renewal is waiting, its end is what counts.
func (r *Routes) Expiring(within time.Duration) []Route {
	now := readClock(r.config.Now)
	var routes []Route
	for _, entry := range r.entries(now) {
		last := cmp.Or(entry.renewal, &entry.route)
		if last.Ticket.NotAfter.Sub(now) <= within {
			routes = append(routes, *last)
		}
	}
	slices.SortStableFunc(routes, func(a, b Route) int { return a.Ticket.NotAfter.Compare(b.Ticket.NotAfter) })
	return routes
}

// All returns the routes in use, ordered by number.
func (r *Routes) All() []Route {
	var routes []Route
	for _, entry := range r.entries(readClock(r.config.Now)) {
		routes = append(routes, entry.route)
	}
	return routes
}

// entries returns what has not expired, ordered by number.
func (r *Routes) entries(now time.Time) []routeEntry {
	r.mu.RLock()
	entries := make([]routeEntry, 0, len(r.byNumber))
	for _, entry := range r.byNumber {
		if entry, live := entry.at(now); live {
			entries = append(entries, entry)
		}
	}
	r.mu.RUnlock()
	slices.SortFunc(entries, func(a, b routeEntry) int { return cmp.Compare(a.route.Ticket.Number, b.route.Ticket.Number) })
	return entries
}
