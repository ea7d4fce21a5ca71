package mailbox

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	maxRegistration = time.Hour

	// settle lets the response to a REGISTER reach the device before the first message does.
	settle = 200 * time.Millisecond
)

// A binding is one registration. Only the goroutine that delivers to its user touches the last
// two fields.
type binding struct {
	contact sipmsg.URI
	expires time.Time

	settled bool
	refused map[string]bool // the ids of what this contact cannot take
}

func (b *binding) secure() bool {
	transport, _ := b.contact.Params().Get("transport")
	return b.contact.Scheme() == "sips" || strings.EqualFold(transport, "tls") || strings.EqualFold(transport, "wss")
}

// Bind says that a user can be reached at contact for this long, and has [Mailbox.Run] deliver
// what is waiting. It does not block. A user has one contact, the latest, and is offline again after
// a duration of zero. Bindings are kept in memory.
//
// Call it only for a registration that you have authenticated, and whose contact is the user's own
// or has agreed (RFC 5360, Section 5.10).
func (m *Mailbox) Bind(user sipmsg.Identity, contact sipmsg.URI, expires time.Duration) {
	user = user.Clone()
	// The copy keeps no message alive, and a Request-URI may have no headers.
	contact, err := sipmsg.ParseURI(strings.Clone(strings.TrimSuffix(contact.String(), "?"+contact.Headers())))
	m.mu.Lock()
	if err != nil || expires <= 0 {
		delete(m.bindings, user)
	} else {
		m.bindings[user] = &binding{contact: contact, expires: m.config.Now().Add(expires), refused: make(map[string]bool)}
	}
	m.mu.Unlock()
	m.schedule(user)
}

// Contact returns where a user is registered, and false if the user is offline.
func (m *Mailbox) Contact(user sipmsg.Identity) (sipmsg.URI, bool) {
	if b := m.binding(user); b != nil {
		return b.contact, true
	}
	return sipmsg.URI{}, false
}

func (m *Mailbox) binding(user sipmsg.Identity) *binding {
	m.mu.Lock()
	defer m.mu.Unlock()
	if b := m.bindings[user]; b != nil && b.expires.After(m.config.Now()) {
		return b
	}
	return nil
}

// Register answers a REGISTER from a user whom you have authenticated, and calls [Mailbox.Bind].
// It is the least that a registrar does (RFC 3261, Section 10.3): one contact for each user, for an
// hour at most.
func (m *Mailbox) Register(req sipmsg.Request, user sipmsg.Identity) sipmsg.Reply {
	to, err := sipmsg.To(req)
	switch {
	case err != nil:
		return sipmsg.ErrorReply(err)
	case !m.isUser(to.URI.Identity()):
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case to.URI.Identity() != user:
		return sipmsg.Reply{Code: 403, Reason: "Forbidden"}
	}
	switch contacts := sipmsg.Items(req, "Contact"); {
	case len(contacts) > 1:
		return sipmsg.Reply{Code: 403, Reason: "Maximum One Contact Per Registration"}
	case len(contacts) == 1:
		if err := m.update(req, user, contacts[0]); err != nil {
			return sipmsg.ErrorReply(err)
		}
	}
	reply := sipmsg.Reply{Code: 200, Reason: "OK"}
	if b := m.binding(user); b != nil {
		left := (b.expires.Sub(m.config.Now()) + time.Second - 1) / time.Second
		reply.Headers = []sipmsg.Header{{Name: "Contact", Value: fmt.Sprintf("<%s>;expires=%d", b.contact, left)}}
	}
	return reply
}

func (m *Mailbox) update(req sipmsg.Request, user sipmsg.Identity, value string) error {
	expires := maxRegistration
	if seconds, ok := number(req, "Expires"); ok {
		expires = time.Duration(seconds) * time.Second
	}
	if value == "*" && expires == 0 {
		m.Bind(user, sipmsg.URI{}, 0)
		return nil
	}
	contact, err := sipmsg.ParseAddress(value)
	if err != nil {
		return err
	}
	if contact.URI.Host() == "" {
		return fmt.Errorf("mailbox: %w Contact: %.64q is not a SIP URI", sipmsg.ErrMalformed, value)
	}
	text, _ := contact.Params.Get("expires")
	if seconds, err := strconv.ParseUint(text, 10, 32); err == nil {
		expires = time.Duration(seconds) * time.Second
	}
	// A device that signs off must not take with it another that registered since.
	if current, _ := m.Contact(user); expires > 0 || current.Equal(contact.URI) {
		m.Bind(user, contact.URI, min(expires, maxRegistration))
	}
	return nil
}
