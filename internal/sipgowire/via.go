package sipgowire

import (
	"net"

	"github.com/emiago/sipgo/sip"
)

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
