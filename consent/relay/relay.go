package relay

import (
	"errors"
	"fmt"
	"hash/maphash"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent/internal/guess"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// A Relay asks recipients for permission, keeps their answers, and says who may be sent what. It
// is a [sipmsg.Filter] and an http.Handler, and is safe for concurrent use.
type Relay struct {
	domain  string     // host and perhaps port, as in its URIs
	self    sipmsg.URI // the sender of a request for a permission that has no one target
	contact sipmsg.URI
	baseURL string // with no final slash
	store   Store
	keys    *seal.Keyring
	sender  sipmsg.Sender
	config  Config

	// An owner's additions take turns, so that they cannot all slip under MaxPending at once.
	owners    [64]sync.Mutex
	ownerSeed maphash.Seed

	wake               chan struct{}
	asking, forwarding pool
	outbox             outbox
	guesses            guess.Limiter
	subscriptions      subscriptions
}

// New returns a relay whose SIP URIs are in domain, which may have a port. The keys seal those
// URIs: keep them as long as the store and apart from it, and give every node the same ones.
//
// The relay sends nothing until [Relay.Run] or [Relay.Flush] is called.
func New(domain string, store Store, keys *seal.Keyring, sender sipmsg.Sender, config Config) (*Relay, error) {
	switch {
	case setting.IsNil(store):
		return nil, errors.New("relay: the store is nil")
	case keys == nil:
		return nil, errors.New("relay: the keys are nil")
	case setting.IsNil(sender):
		return nil, errors.New("relay: the sender is nil")
	}
	if err := config.complete(); err != nil {
		return nil, err
	}
	store, err := inNamespace(store, config.Namespace)
	if err != nil {
		return nil, err
	}
	r := &Relay{
		domain: domain, store: store, keys: keys, sender: sender, config: config,
		ownerSeed:  maphash.MakeSeed(),
		wake:       make(chan struct{}, 1),
		asking:     pool{size: config.MaxAsking, floor: 1},
		forwarding: pool{size: config.MaxForwarding},
	}
	if err := r.setAddresses(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *Relay) setAddresses() (err error) {
	if r.self, err = userURI("consent", r.domain); err != nil {
		return err
	}
	r.contact = r.self
	if r.config.Contact != "" {
		if r.contact, err = sipmsg.ParseURI(r.config.Contact); err != nil || !isSIP(r.contact) {
			return fmt.Errorf("relay: Config.Contact %q is not a SIP or SIPS URI", r.config.Contact)
		}
	}
	if r.config.BaseURL != "" {
		u, err := url.Parse(r.config.BaseURL)
		if err != nil || u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(r.config.BaseURL, "?#") {
			return fmt.Errorf("relay: Config.BaseURL %q is not an HTTPS URL with only a host and a path", r.config.BaseURL)
		}
		r.baseURL = strings.TrimRight(u.String(), "/")
	}
	return nil
}

// userURI returns the SIP URI of a user whose name needs no escapes.
func userURI(user, domain string) (sipmsg.URI, error) {
	u, err := sipmsg.ParseURI("sip:" + user + "@" + domain)
	if err != nil || strings.ContainsAny(domain, "@;?") {
		return sipmsg.URI{}, fmt.Errorf("relay: the domain %q is not a host with an optional port", domain)
	}
	return u, nil
}

func isSIP(u sipmsg.URI) bool { return u.Scheme() == "sip" || u.Scheme() == "sips" }

// now is as precise as a store, so that a time is the same after a round trip.
func (r *Relay) now() time.Time { return r.config.Now().Truncate(time.Millisecond) }
