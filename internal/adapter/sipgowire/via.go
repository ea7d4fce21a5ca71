package sipgowire

import (
	"cmp"
	"net"
	"strconv"

	"github.com/emiago/sipgo/sip"
)

// ResponseAddr returns where the responses to req go, unless they have its connection to go by. The
// host is the real source. So is the port if the sender asked for that, else it is the one in the
// Via (RFC 3261, Section 18.2.2, and RFC 3581).
func ResponseAddr(req *sip.Request) string {
	source, via := req.Source(), req.Via()
	if via == nil || via.Params.Has("rport") && !sip.IsReliable(req.Transport()) {
		return source
	}
	host, _, _ := net.SplitHostPort(source)
	return net.JoinHostPort(host, strconv.Itoa(cmp.Or(via.Port, sip.DefaultPort(req.Transport()))))
}

// NoteSource writes into a sender's Via where its request came from: received when it named
// another host (RFC 3261, Section 18.2.1), and rport when it asked (RFC 3581). sipgo does only
// the second.
func NoteSource(via *sip.ViaHeader, source string) {
	host, port, err := net.SplitHostPort(source)
	if via == nil || err != nil {
		return
	}
	askedForPort := via.Params.Has("rport")
	if askedForPort {
		via.Params.Add("rport", port)
	}
	if askedForPort || via.Host != host || via.Params.Has("received") {
		via.Params.Add("received", host)
	}
}
