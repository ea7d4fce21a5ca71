package proxy

import (
	"net/netip"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// The sides of a dialog.
const (
	caller = iota
	callee
)

// A dialog is all that the proxy needs to know of one. It travels sealed in the Record-Route.
type dialog struct {
	sides [2]side

	call      bool // begun by an INVITE, not by a subscription
	outward   bool // begun by a next hop
	confirmed bool
	reported  bool // the learner has been told of its end
	kept      bool // it is in the dialog file

	epoch uint32 // in a token, that of the table which knew the dialog

	since   time.Time // when it was answered, or else when it began
	attempt []byte    // packed, if the learner wants to know how it ends
}

// A side is the way to one end of a dialog.
type side struct {
	flow intake.Flow

	// routed means that a proxy stands between, which knows the way on.
	routed bool

	// contactPort is the port in its Contact, if that names the address that it sends from. It is 0
	// for a side behind a NAT, whose Contact leads nowhere.
	contactPort uint16
}

func newSide(flow intake.Flow, m sipmsg.Message, routed bool) side {
	s := side{flow: flow, routed: routed}
	if contact, _ := addrOf(uriIn(intake.First(m, "Contact"))); contact.Addr() == flow.Addr.Addr() && !routed && flow.Transport != loopback {
		s.contactPort = contact.Port()
	}
	return s
}

// sharesHost reports whether a request came from the side's own host.
func (s *side) sharesHost(origin sipmsg.Origin) bool {
	return s.flow.Transport != loopback && s.flow.Addr.Addr() == origin.Addr.Addr()
}

// move follows a side that has given a new Contact (RFC 3261, Section 12.2), in a message from source.
func (s *side) move(m sipmsg.Message, source intake.Flow) {
	uri := uriIn(intake.First(m, "Contact"))
	contact, literal := addrOf(uri)
	stayed := source.Addr == s.flow.Addr
	switch {
	case s.routed || uri.IsZero() || s.flow.Transport == loopback:
	case literal && contact == netip.AddrPortFrom(s.flow.Addr.Addr(), s.contactPort):
		if s.flow.Port != 0 && source.Port != 0 {
			s.flow = source // only its connection is new
		}
	case literal && s.contactPort != 0 && contact != source.Listener() && (stayed || contact.Addr() == source.Addr.Addr()) && s.mayName(contact):
		s.aim(uri, contact)
	case !stayed:
		*s = newSide(source, m, false)
	}
}

// aim makes a side's flow lead to the address in a URI.
func (s *side) aim(uri sipmsg.URI, addr netip.AddrPort) {
	s.flow.Addr, s.flow.Port, s.contactPort = addr, 0, addr.Port()
	if transport, named := transportOf(uri); named && !s.flow.Transport.Secure() && (transport == sipmsg.UDP || transport.Reliable()) {
		s.flow.Transport = transport
	}
}

// mayName keeps a side from aiming our requests into a network that is more private than its own.
func (s *side) mayName(addr netip.AddrPort) bool {
	own, named := s.flow.Addr.Addr(), addr.Addr()
	return own.IsLoopback() == named.IsLoopback() && own.Is4() == named.Is4() &&
		(named.IsLoopback() || named.IsGlobalUnicast() && (own.IsPrivate() || !named.IsPrivate()))
}

// carries reports whether the dialog is one for this method. A subscription is no way to place a call.
func (d *dialog) carries(method string) bool {
	return d.call || method == "NOTIFY" || method == "SUBSCRIBE" || method == "REFER"
}

// needsDialog reports whether a method means nothing outside a dialog. With any other, a PBX that does
// not know the dialog may take the request for a new one (RFC 3261, Section 12.2.2).
func needsDialog(method string) bool {
	switch method {
	case "ACK", "BYE", "CANCEL", "INFO", "PRACK", "UPDATE":
		return true
	}
	return false
}

// outlastsCall reports whether a request may follow the end of its dialog: one that can start nothing,
// or the last words of a transfer (RFC 3515, Section 2.4.4).
func outlastsCall(method string) bool {
	return needsDialog(method) || method == "NOTIFY" || method == "SUBSCRIBE"
}

// dialogNames are what a dialog goes by.
type dialogNames struct {
	callID, callerTag, calleeTag string
}

// namesIn returns the names of a message's dialog, if the sender of the request is its caller.
func namesIn(m sipmsg.Message) dialogNames {
	return dialogNames{intake.First(m, "Call-ID"), intake.TagOf(m, "From"), intake.TagOf(m, "To")}
}

func (n dialogNames) reversed() dialogNames { return dialogNames{n.callID, n.calleeTag, n.callerTag} }

func (n dialogNames) early() dialogNames { return dialogNames{n.callID, n.callerTag, ""} }
