package mailbox

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sipguard/sipguard/consent/internal/hops"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// storeTimeout keeps a store that hangs from holding up the call path.
const storeTimeout = 5 * time.Second

// A Mailbox stores and forwards the MESSAGE requests of a domain's users. It is a [sipmsg.Filter],
// and is safe for concurrent use.
type Mailbox struct {
	sender sipmsg.Sender
	isUser func(sipmsg.Identity) bool
	config Config
	wake   chan struct{}
	turns  chan struct{} // one for each delivery that is using the store

	mu       sync.Mutex
	bindings map[sipmsg.Identity]*binding
	due      map[sipmsg.Identity]bool // users who may have something to be delivered
	busy     map[sipmsg.Identity]bool // users whom a goroutine is delivering to
}

// New returns a mailbox that delivers through sender, for those whom isUser knows. Nothing is
// delivered until [Mailbox.Run] is called.
func New(sender sipmsg.Sender, isUser func(sipmsg.Identity) bool, config Config) (*Mailbox, error) {
	if setting.IsNil(sender) || isUser == nil {
		return nil, errors.New("mailbox: New needs a Sender and a function that knows the users")
	}
	config, err := config.withDefaults()
	if err != nil {
		return nil, err
	}
	return &Mailbox{
		sender: sender, isUser: isUser, config: config, wake: make(chan struct{}, 1), turns: make(chan struct{}, maxStoreCalls),
		bindings: make(map[sipmsg.Identity]*binding), due: make(map[sipmsg.Identity]bool), busy: make(map[sipmsg.Identity]bool),
	}, nil
}

// Filter stores a MESSAGE for an offline user and answers 202. It answers 480 if the queue is full,
// 413 if the message is too large, and 503 if the store is down. Every other request passes.
func (m *Mailbox) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if req.Method() != "MESSAGE" || !sipmsg.OutsideDialog(req) {
		return sipmsg.Passed("not a new message"), nil
	}
	user, err := sipmsg.Callee(req)
	if err != nil {
		return sipmsg.Verdict{}, fmt.Errorf("mailbox: %w", err)
	}
	user, known := m.user(user)
	if !known {
		return sipmsg.Passed("not our user"), nil
	}
	if _, online := m.Contact(user); online && !m.config.Forward {
		return sipmsg.Passed("user online"), nil
	}
	return m.take(ctx, user.Clone(), req)
}

// user returns the spelling under which a party is one of ours: its own, or else its number's.
func (m *Mailbox) user(id sipmsg.Identity) (sipmsg.Identity, bool) {
	if known := m.isUser(id); known || m.config.Plan == nil {
		return id, known
	}
	number := m.config.Plan.Identity(id.URI())
	return number, m.isUser(number)
}

func (m *Mailbox) take(ctx context.Context, user sipmsg.Identity, req sipmsg.Request) (sipmsg.Verdict, error) {
	if hops.Left(req) == 0 {
		return answer(483, "Too Many Hops", "too many hops"), nil
	}
	now := m.config.Now()
	letter, err := newLetter(req, now)
	if err != nil {
		return sipmsg.Verdict{}, fmt.Errorf("mailbox: %w", err)
	}
	if len(letter) > m.config.MaxBytes {
		return sipmsg.Answered(sipmsg.ErrorReply(sipmsg.ErrTooLarge), "message too large"), nil
	}
	item := Item{User: user, ID: letterID(req), Expires: now.Add(m.config.Retention)}
	if seconds, ok := number(req, "Expires"); ok && seconds > 0 {
		item.Expires = now.Add(min(time.Duration(seconds)*time.Second, m.config.Retention))
	}
	item.Sealed = string(m.config.Keys.Seal(nil, purpose, letter, user.String(), item.ID))

	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	switch err := m.config.Store.Put(ctx, item, m.config.MaxPerUser, m.config.MaxMessages); {
	case errors.Is(err, ErrFull):
		return answer(480, "Temporarily Unavailable", "mailbox full"), nil
	case err != nil:
		m.config.Logger.ErrorContext(ctx, "mailbox: cannot store a message", "user", user, "error", err)
		return answer(503, "Service Unavailable", "store down", sipmsg.Header{Name: "Retry-After", Value: "5"}), nil
	}
	// The user may have registered while the message was on its way into the store.
	m.schedule(user)
	return answer(202, "Accepted", "message stored"), nil
}

func answer(code int, phrase, reason string, headers ...sipmsg.Header) sipmsg.Verdict {
	return sipmsg.Answered(sipmsg.Reply{Code: code, Reason: phrase, Headers: headers}, reason)
}

// Sender returns a Sender for a relay in the same process. A MESSAGE that [Mailbox.Filter] would
// take goes straight into the mailbox, and every other request to next. Set Config.Revoked too.
func (m *Mailbox) Sender(next sipmsg.Sender) sipmsg.Sender {
	return sipmsg.SenderFunc(func(ctx context.Context, out sipmsg.Outgoing) (sipmsg.Response, error) {
		req, err := sipmsg.NewRequest(out, sipmsg.Origin{})
		if err != nil {
			return nil, err
		}
		if len(req.Values("To")) == 0 {
			if err := req.AddHeader("To", "<"+out.URI+">"); err != nil {
				return nil, err
			}
		}
		verdict, err := m.Filter(ctx, req)
		if err != nil {
			return nil, err
		}
		if verdict.Action == sipmsg.Pass {
			return next.Send(ctx, out)
		}
		res, err := sipmsg.NewResponse(verdict.Reply)
		if err != nil {
			return nil, err
		}
		return res, nil
	})
}
