package mailbox

import (
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// settle lets the response to a REGISTER reach the device before the first message does.
const settle = 200 * time.Millisecond

// A binding is one registration. Only the goroutine that delivers to its user touches the last
// three fields.
type binding struct {
	contact sipmsg.URI // where messages go
	alias   sipmsg.URI // what the device called it
	expires time.Time

	settled    bool
	unanswered int             // tries of the large message that is first in line
	refused    map[string]bool // the ids of what this contact cannot take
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
	m.bind(user, contact, contact, expires)
}

func (m *Mailbox) bind(user sipmsg.Identity, contact, alias sipmsg.URI, expires time.Duration) {
	user = user.Clone()
	m.mu.Lock()
	if contact.IsZero() || expires <= 0 {
		delete(m.bindings, user)
	} else {
		m.bindings[user] = &binding{contact: bare(contact), alias: bare(alias), expires: m.config.Now().Add(expires), refused: make(map[string]bool)}
	}
	m.mu.Unlock()
	m.schedule(user)
}

// bare returns a copy that keeps no message alive, and has no headers, as a Request-URI must not.
func bare(uri sipmsg.URI) sipmsg.URI {
	uri, _ = sipmsg.ParseURI(strings.Clone(strings.TrimSuffix(uri.String(), "?"+uri.Headers())))
	return uri
}

// Contact returns where a user is registered, and false if the user is offline.
func (m *Mailbox) Contact(user sipmsg.Identity) (sipmsg.URI, bool) {
	if m.config.Plan != nil {
		user, _ = m.user(user)
	}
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
