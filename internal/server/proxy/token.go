package proxy

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// A token is a dialog under seal, bound to its Call-ID and the caller's tag. The callee gets one in
// the request. In each response it is replaced by one that is bound to the callee's tag as well, so a
// caller holds no token but for the dialogs that the callee has really begun.
const (
	tokenParam   = ";sg="
	tokenPurpose = "proxy dialog"
	tokenVersion = 1

	// maxAttempt bounds what a token carries for the learner, and so what a caller can add to a request.
	maxAttempt = 256
)

// transports gives each transport its number in a token.
var transports = []sipmsg.Transport{sipmsg.UDP, sipmsg.TCP, sipmsg.TLS, sipmsg.WS, sipmsg.WSS, loopback}

// tokenIn returns the token in a Route value or a URI, or "".
func tokenIn(route string) string {
	_, token, _ := strings.Cut(route, tokenParam)
	for _, end := range [...]string{">", ";", "?"} { // quicker than IndexAny, at a token's length
		token, _, _ = strings.Cut(token, end)
	}
	return token
}

// routeFor returns our Record-Route value for one side of a dialog.
func (p *Proxy) routeFor(d *dialog, side int, names dialogNames, sips bool) string {
	sealed := *d
	if sealed.epoch = p.dialogs.epoch; len(sealed.attempt) > maxAttempt {
		sealed.attempt = nil
	}
	route := append(p.self.appendRoute(make([]byte, 0, 512), d.sides[side].flow, sips), tokenParam...)
	route = p.config.Keys.Seal(route, tokenPurpose, sealed.pack(make([]byte, 0, 128)), names.callID, names.callerTag, names.calleeTag)
	return string(append(route, '>'))
}

func (p *Proxy) open(token string, names dialogNames) (dialog, bool) {
	packed, err := p.config.Keys.Open(nil, tokenPurpose, token, names.callID, names.callerTag, names.calleeTag)
	if err != nil {
		return dialog{}, false
	}
	return unpackDialog(packed)
}

func (d *dialog) pack(buf []byte) []byte {
	bits := flags(d.call, d.confirmed, d.reported, d.sides[caller].routed, d.sides[callee].routed, d.outward, d.epoch != 0, d.kept)
	if buf = binary.AppendUvarint(append(buf, tokenVersion), uint64(bits)); d.epoch != 0 {
		buf = binary.AppendUvarint(buf, uint64(d.epoch))
	}
	buf = binary.AppendUvarint(buf, uint64(d.since.UnixMilli()))
	for _, s := range d.sides {
		buf = append(buf, byte(slices.Index(transports, s.flow.Transport)))
		addr, _ := s.flow.Addr.AppendBinary(make([]byte, 0, 32)) // it cannot fail
		buf = binary.AppendUvarint(append(append(buf, byte(len(addr))), addr...), uint64(s.flow.Port))
		buf = appendText(binary.AppendUvarint(buf, uint64(s.contactPort)), s.flow.Name)
	}
	return append(buf, d.attempt...)
}

func unpackDialog(packed []byte) (d dialog, ok bool) {
	in := unpacker{rest: packed}
	if in.number() != tokenVersion {
		return dialog{}, false
	}
	bits := in.number()
	d.call, d.confirmed, d.reported, d.sides[caller].routed, d.sides[callee].routed = bits&1 != 0, bits&2 != 0, bits&4 != 0, bits&8 != 0, bits&16 != 0
	if bits&64 != 0 {
		d.epoch = uint32(in.number())
	}
	d.outward, d.kept, d.since = bits&32 != 0, bits&128 != 0, time.UnixMilli(int64(in.number()))
	for i := range d.sides {
		var addr netip.AddrPort
		transport := in.number()
		if addr.UnmarshalBinary(in.bytes()) != nil || transport >= uint64(len(transports)) {
			return dialog{}, false
		}
		d.sides[i].flow = intake.Flow{Transport: transports[transport], Addr: addr, Port: uint16(in.number())}
		d.sides[i].contactPort, d.sides[i].flow.Name = uint16(in.number()), string(in.bytes())
	}
	d.attempt = in.rest
	return d, !in.short
}

func flags(set ...bool) (bits byte) {
	for i, on := range set {
		if on {
			bits |= 1 << i
		}
	}
	return bits
}

func appendText(buf []byte, text string) []byte {
	return append(binary.AppendUvarint(buf, uint64(len(text))), text...)
}

// An unpacker reads what pack wrote. Past the end it gives zeros, and notes that.
type unpacker struct {
	rest  []byte
	short bool
}

func (u *unpacker) number() uint64 {
	value, size := binary.Uvarint(u.rest)
	if size <= 0 {
		u.short = true
		return 0
	}
	u.rest = u.rest[size:]
	return value
}

func (u *unpacker) bytes() []byte {
	size := u.number()
	if size > uint64(len(u.rest)) {
		u.short = true
		return nil
	}
	taken := u.rest[:size]
	u.rest = u.rest[size:]
	return taken
}
