package mailbox

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const maxRegistration = time.Hour

// Register answers a REGISTER from a user whom you have authenticated, and calls [Mailbox.Bind].
// It is the least that a registrar does (RFC 3261, Section 10.3): one contact for each user, for an
// hour at most.
//
// A contact with a reg-id parameter needs nobody's consent only because it is reached where the
// request came from (RFC 5360, Section 5.10). So that is where its messages go, whatever its URI says.
func (m *Mailbox) Register(req sipmsg.Request, user sipmsg.Identity) sipmsg.Reply {
	to, err := sipmsg.To(req)
	if err != nil {
		return sipmsg.ErrorReply(err)
	}
	user, _ = m.user(user)
	switch aor, known := m.user(to.URI.Identity()); {
	case !known:
		return sipmsg.Reply{Code: 404, Reason: "Not Found"}
	case aor != user:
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
		reply.Headers = []sipmsg.Header{{Name: "Contact", Value: fmt.Sprintf("<%s>;expires=%d", b.alias, left)}}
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
	route := contact.URI
	if _, outbound := contact.Params.Get("reg-id"); outbound {
		if route, err = backTo(req.Origin(), contact.URI); err != nil {
			return err
		}
	}
	// A device that signs off must not take with it another that registered since.
	if current := m.binding(user); expires > 0 || current != nil && current.alias.Equal(bare(contact.URI)) {
		m.bind(user, route, contact.URI, min(expires, maxRegistration))
	}
	return nil
}

// backTo returns a URI with the contact's user that leads to the origin.
func backTo(origin sipmsg.Origin, contact sipmsg.URI) (sipmsg.URI, error) {
	if !origin.Addr.IsValid() {
		return sipmsg.URI{}, errors.New("mailbox: an outbound registration from an unknown origin")
	}
	user, _, found := strings.Cut(contact.String()[len(contact.Scheme())+1:], "@")
	if user += "@"; !found {
		user = ""
	}
	addr := netip.AddrPortFrom(origin.Addr.Addr().Unmap().WithZone(""), origin.Addr.Port())
	return sipmsg.ParseURI("sip:" + user + addr.String() + ";transport=" + strings.ToLower(string(cmp.Or(origin.Transport, sipmsg.UDP))))
}
