// Package sipgowire knows how sipgo's transports and transactions really behave, for the code
// that sends through them.
package sipgowire

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// sentByBytes is room for the address that sipgo writes into a Via once it has a socket.
const sentByBytes = len("[ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff]:65535")

// MaxUDPBytes returns the size of the largest message that sipgo sends by UDP. It is 1,300 unless
// the program has changed sipgo's setting.
func MaxUDPBytes() int {
	return sip.UDPMTUSize - 200
}

type byteCounter int

func (c *byteCounter) WriteString(s string) (int, error) {
	*c += byteCounter(len(s))
	return len(s), nil
}

// Size returns how many bytes sipgo would write for msg.
func Size(msg sip.Message) int {
	var size byteCounter
	msg.StringWrite(&size)
	return int(size)
}

// Fits reports whether the response's transport will carry it.
func Fits(res *sip.Response) bool {
	return sip.IsReliable(res.Transport()) || sizeAtMost(res) <= MaxUDPBytes() || Size(res) <= MaxUDPBytes()
}

// sizeAtMost is never below Size, and spares most responses from being written twice.
func sizeAtMost(res *sip.Response) int {
	const slack = 48 // for a line's name if sipgo knows it, its punctuation and its number
	size := slack + len(res.SipVersion) + len(res.Reason) + len(res.Body())
	for _, h := range res.Headers() {
		switch size += slack; h := h.(type) {
		case *sip.ViaHeader:
			size += len(h.ProtocolName) + len(h.ProtocolVersion) + len(h.Transport) + len(h.Host) + paramsAtMost(h.Params)
		case *sip.FromHeader:
			size += len(h.DisplayName) + uriAtMost(&h.Address) + paramsAtMost(h.Params)
		case *sip.ToHeader:
			size += len(h.DisplayName) + uriAtMost(&h.Address) + paramsAtMost(h.Params)
		case *sip.CSeqHeader:
			size += len(h.MethodName)
		default:
			size += len(h.Name()) + len(h.Value())
		}
	}
	return size
}

func uriAtMost(u *sip.Uri) int {
	return len(u.Scheme) + len(u.Raw()) + len(u.User) + len(u.Password) + len(u.Host) + paramsAtMost(u.UriParams) + paramsAtMost(u.Headers)
}

func paramsAtMost(params sip.HeaderParams) (size int) {
	for _, param := range params {
		size += len(param.K) + len(param.V) + len(`;=""`)
	}
	return size
}

// AvoidFragments moves a request that is too large for UDP to TCP (RFC 3261, Section 18.1.1).
// The request must have its own Via on top.
func AvoidFragments(req *sip.Request) {
	if tooLarge(req) {
		req.SetTransport("TCP")
		req.Via().Transport = "TCP"
		req.Laddr.Port = 0 // the UDP socket's port, which a TCP listener is likely to hold
	}
}

func tooLarge(req *sip.Request) bool {
	via, room := req.Via(), MaxUDPBytes()
	if via.Host == "" || via.Port == 0 {
		room -= sentByBytes
	}
	return !sip.IsReliable(req.Transport()) && Size(req) > room
}

// Shrink takes the body, and then the longest optional headers, out of a response until it fits.
// It reports whether it then does.
func Shrink(res *sip.Response) bool {
	if len(res.Body()) > 0 {
		res.SetBody(nil)
		res.RemoveHeader("Content-Type")
	}
	optional := slices.DeleteFunc(slices.Clone(res.Headers()), IsFraming)
	slices.SortStableFunc(optional, func(a, b sip.Header) int { return len(b.Value()) - len(a.Value()) })
	for _, h := range optional {
		if Fits(res) {
			return true
		}
		for res.RemoveHeader(h.Name()) {
		}
	}
	return Fits(res)
}

// IsFraming reports whether h is one of the headers that every response has.
func IsFraming(h sip.Header) bool {
	switch h.(type) {
	case *sip.ViaHeader, *sip.FromHeader, *sip.ToHeader, *sip.CallIDHeader, *sip.CSeqHeader, *sip.ContentLengthHeader:
		return true
	}
	return false
}

// Transport returns the transport that leads to uri: the one that it names, else UDP. If secure is
// true or uri is a SIPS URI, it is that transport's counterpart over TLS.
func Transport(uri sip.Uri, secure bool) string {
	transport := "UDP"
	for _, param := range uri.UriParams {
		if strings.EqualFold(param.K, "transport") && param.V != "" {
			transport = strings.ToUpper(param.V)
		}
	}
	switch {
	case !secure && !uri.IsEncrypted():
		return transport
	case transport == "WS" || transport == "WSS":
		return "WSS"
	}
	return "TLS"
}
