package sipmsg

import (
	"crypto/x509"
	"net/netip"
)

// Origin is where a request really came from. The zero value is an unknown sender, whom nothing
// trusts.
type Origin struct {
	// Addr is the source of the packet or the far end of the connection.
	Addr netip.AddrPort

	Transport Transport

	// Chain is the certificate chain that the TLS handshake verified, leaf first. It is empty
	// when the peer showed none, or one that nobody verified.
	Chain []*x509.Certificate
}

// A Transport is named as in a Via header, in upper case.
type Transport string

// The transports that SIP runs on.
const (
	UDP Transport = "UDP"
	TCP Transport = "TCP"
	TLS Transport = "TLS"
	WS  Transport = "WS"
	WSS Transport = "WSS"
)

// MaxUDPBytes is the size of the largest message that should go by UDP when the path's MTU is
// unknown (RFC 3261, Section 18.1.1).
const MaxUDPBytes = 1300

// Reliable reports whether the transport is a connection, and so carries a message of any size.
func (t Transport) Reliable() bool {
	return t == TCP || t == WS || t.Secure()
}

// Secure reports whether the transport runs over TLS.
func (t Transport) Secure() bool {
	return t == TLS || t == WSS
}
