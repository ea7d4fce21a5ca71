package sipgocall

import (
	"net/netip"

	"github.com/sipguard/sipguard/sipmsg"
)

// A sender is what is known of the party behind a session description.
type sender struct {
	source   netip.Addr      // of its SIP messages
	trunks   sipmsg.Networks // the trusted networks, if it is in one
	believed func() bool     // whether it may name a media address other than source
}

// A choice is a stream that we take, and where its packets really go.
type choice struct {
	terms
	index int

	// named is the address in the SDP, if that is believed.
	named netip.AddrPort

	// loose means that peer is a guess, which the first packet from one of homes corrects (RFC 4961).
	loose bool
	homes sender

	// The payload types that the peer sends.
	inPayload, inExtra int
}

// place keeps a stranger from aiming our media at someone else (RFC 8688, Section 6). The same
// rule reaches a phone behind NAT, whose SDP names its private address.
func (s sender) place(index int, t terms) choice {
	c := choice{terms: t, index: index, homes: s, loose: true, inPayload: t.payload, inExtra: t.extra}
	addr, atSource := t.peer.Addr(), netip.AddrPortFrom(s.source, t.peer.Port())
	onlyLocal := !addr.IsValid() || addr.IsUnspecified() || addr.IsLinkLocalUnicast() || addr.IsLoopback() && !s.source.IsLoopback()
	switch {
	case addr == s.source:
		c.named, c.loose = t.peer, len(s.trunks) > 0
	case onlyLocal || !s.believed():
		c.peer = atSource
	case addr.IsPrivate() && !s.source.IsPrivate() && !s.source.IsLoopback():
		c.named, c.peer = t.peer, atSource // a trunk behind NAT may wait for our packets
	default:
		c.named = t.peer
	}
	return c
}

// admits reports whether a packet from this address is the peer's, so that nobody else can press
// its keys or draw its audio.
func (c *choice) admits(from netip.AddrPort) bool {
	addr := from.Addr()
	return c.peer.IsValid() && (addr == c.peer.Addr() || addr == c.named.Addr() ||
		c.loose && (addr == c.homes.source || c.homes.trunks.Contains(addr)))
}

// settle follows an admitted packet. One from the very address in the SDP always wins, in case the
// first was a stray of another call on the same trunk.
func (c *choice) settle(from netip.AddrPort) {
	if c.loose || from == c.named {
		c.peer, c.loose = from, false
	}
}
