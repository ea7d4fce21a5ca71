package mailbox

import (
	"context"
	"fmt"
	"maps"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// maxStoreCalls bounds the deliveries that use the store at once. Waiting for a device takes no
	// turn, so that silent ones hold up nobody else.
	maxStoreCalls = 16

	// maxUnanswered is how often a message too large for one packet is sent before those behind it go
	// first. A path that drops fragments would otherwise stop them all.
	maxUnanswered = 2

	// stopGrace lets a device answer during a shutdown, or it would get the message twice.
	stopGrace = time.Second

	sendTimeout = 32 * time.Second             // RFC 3261's Timer F
	claimPeriod = sendTimeout + 3*storeTimeout // after which another node may take over
)

// Run delivers messages and removes expired ones. When ctx ends, it waits for its goroutines and
// returns nil. Failures are logged and tried again later.
func (m *Mailbox) Run(ctx context.Context) error {
	var deliveries sync.WaitGroup
	defer deliveries.Wait()
	ticker := time.NewTicker(m.config.Interval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
			m.sweep(ctx)
		case <-m.wake:
			for _, user := range m.start() {
				deliveries.Go(func() {
					defer m.finish(user)
					if err := m.deliver(ctx, user); err != nil && ctx.Err() == nil {
						m.config.Logger.WarnContext(ctx, "mailbox: delivery put off", "user", user, "error", err)
					}
				})
			}
		}
	}
}

func (m *Mailbox) sweep(ctx context.Context) {
	now := m.config.Now()
	m.mu.Lock()
	maps.DeleteFunc(m.bindings, func(_ sipmsg.Identity, b *binding) bool { return !b.expires.After(now) })
	m.mu.Unlock()

	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	users, err := m.config.Store.Sweep(ctx, now)
	if err != nil {
		m.config.Logger.ErrorContext(ctx, "mailbox: cannot sweep the store", "error", err)
	}
	for _, user := range users {
		m.schedule(user)
	}
}

// schedule has Run look at an online user's queue.
func (m *Mailbox) schedule(user sipmsg.Identity) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bindings[user] != nil {
		m.due[user] = true
		m.signal()
	}
}

func (m *Mailbox) signal() {
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// start picks the users to deliver to now. Each has one goroutine at a time, which keeps the order.
func (m *Mailbox) start() []sipmsg.Identity {
	m.mu.Lock()
	defer m.mu.Unlock()
	var users []sipmsg.Identity
	for user := range m.due {
		if !m.busy[user] {
			delete(m.due, user)
			m.busy[user], users = true, append(users, user)
		}
	}
	return users
}

func (m *Mailbox) finish(user sipmsg.Identity) {
	m.mu.Lock()
	defer m.mu.Unlock()
	delete(m.busy, user)
	m.signal()
}

// deliver sends a user's messages, oldest first, until one has to wait.
func (m *Mailbox) deliver(ctx context.Context, user sipmsg.Identity) error {
	b := m.binding(user)
	if b == nil {
		return nil
	}
	var items []Item
	if err := m.inTurn(ctx, func(ctx context.Context) (err error) {
		items, err = m.config.Store.List(ctx, user)
		return err
	}); err != nil {
		return err
	}
	if !b.settled && len(items) > 0 {
		select {
		case <-time.After(settle):
		case <-ctx.Done():
		}
	}
	b.settled = true
	for _, item := range items {
		if m.binding(user) != b || ctx.Err() != nil {
			return nil
		}
		if b.refused[item.ID] || !item.Expires.After(m.config.Now()) {
			continue
		}
		if goOn, err := m.deliverItem(ctx, b, item); !goOn || err != nil {
			return err
		}
	}
	return nil
}

func (m *Mailbox) deliverItem(ctx context.Context, b *binding, item Item) (goOn bool, err error) {
	req, err := m.open(b, item)
	if err != nil {
		m.holdBack(ctx, b, item, err)
		return true, nil
	}
	remove := func(ctx context.Context) error { return m.config.Store.Delete(ctx, item.User, item.ID) }
	if revoked, err := m.revoked(ctx, req); err != nil {
		return false, err
	} else if revoked {
		m.config.Logger.InfoContext(ctx, "mailbox: message deleted, since consent to it has ended", "user", item.User, "id", item.ID)
		return true, m.change(ctx, remove)
	}
	var claimed bool
	if err := m.change(ctx, func(ctx context.Context) (err error) {
		now := m.config.Now()
		claimed, err = m.config.Store.Claim(ctx, item.User, item.ID, now, now.Add(claimPeriod))
		return err
	}); err != nil || !claimed {
		return false, err
	}
	code, err := m.send(ctx, req)
	if b.unanswered++; err == nil || len(item.Sealed) <= sipmsg.MaxUDPBytes {
		b.unanswered = 0
	}
	switch {
	case b.unanswered >= maxUnanswered:
		m.holdBack(ctx, b, item, err)
		b.unanswered, err = 0, nil
	case err != nil:
	case code < 300 || code > 600: // the user has it, or wants it on no device
		return true, m.change(ctx, remove)
	case code == 408 || code == 480 || code == 486 || code == 500 || code == 503 || code == 504 || code == 600:
		err = fmt.Errorf("the contact answered %d", code)
	default:
		m.holdBack(ctx, b, item, fmt.Errorf("the contact answered %d", code))
	}
	if err := m.change(ctx, func(ctx context.Context) error { return m.config.Store.Release(ctx, item.User, item.ID) }); err != nil {
		return false, err
	}
	return err == nil, err
}

func (m *Mailbox) revoked(ctx context.Context, req sipmsg.Outgoing) (revoked bool, err error) {
	if m.config.Revoked == nil {
		return false, nil
	}
	err = m.inTurn(ctx, func(ctx context.Context) (err error) {
		revoked, err = m.config.Revoked(ctx, req)
		return err
	})
	return revoked, err
}

// change runs a write to the store to its end even during a shutdown, so that a message that was
// delivered is not delivered again.
func (m *Mailbox) change(ctx context.Context, write func(context.Context) error) error {
	return m.inTurn(context.WithoutCancel(ctx), write)
}

func (m *Mailbox) inTurn(ctx context.Context, call func(context.Context) error) error {
	patience, giveUp := context.WithTimeout(ctx, storeTimeout)
	defer giveUp()
	select {
	case m.turns <- struct{}{}:
		defer func() { <-m.turns }()
	case <-patience.Done():
		return patience.Err()
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	return call(ctx)
}

// holdBack keeps a message for the next registration, and out of the way of those behind it.
func (m *Mailbox) holdBack(ctx context.Context, b *binding, item Item, why error) {
	b.refused[item.ID] = true
	m.config.Logger.WarnContext(ctx, "mailbox: message kept for the next registration", "user", item.User, "id", item.ID, "error", why)
}

func (m *Mailbox) open(b *binding, item Item) (sipmsg.Outgoing, error) {
	letter, err := m.config.Keys.Open(nil, purpose, item.Sealed, item.User.String(), item.ID)
	if err != nil {
		return sipmsg.Outgoing{}, fmt.Errorf("no key opens it: %w", err)
	}
	req, secret, err := readdress(letter, b.contact)
	if err == nil && secret && !b.secure() {
		return sipmsg.Outgoing{}, fmt.Errorf("it was sent to a SIPS URI, and %.64q does not use TLS", b.contact)
	}
	return req, err
}

func (m *Mailbox) send(ctx context.Context, req sipmsg.Outgoing) (code int, err error) {
	sending, cancel := context.WithTimeout(context.WithoutCancel(ctx), sendTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })()
	res, err := m.sender.Send(sending, req)
	if err != nil {
		return 0, err
	}
	return res.Code(), nil
}
