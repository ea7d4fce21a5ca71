package sipgomsg

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// origin asks MessageData, because the request's own Source and Transport fall back on its Via.
func origin(req *sip.Request, tx sip.ServerTransaction) sipmsg.Origin {
	o := sipmsg.Origin{Transport: sipmsg.Transport(sip.NetworkToUpper(req.MessageData.Transport()))}
	source := req.MessageData.Source()
	if addr, err := netip.ParseAddrPort(source); err == nil {
		o.Addr = addr
	}
	if o.Transport.Secure() {
		o.Chain = verifiedChain(tx, source)
	}
	return o
}

// verifiedChain returns the certificates of the peer at source. If that peer has hung up, sipgo
// gives the transaction a connection to the host in the Via, and the sender chose that host.
func verifiedChain(tx sip.ServerTransaction, source string) []*x509.Certificate {
	conn := connection(tx)
	secure, ok := conn.(interface{ ConnectionState() tls.ConnectionState })
	if !ok || conn.RemoteAddr().String() != source {
		return nil
	}
	if chains := secure.ConnectionState().VerifiedChains; len(chains) > 0 {
		return chains[0]
	}
	return nil
}

func connection(tx sip.ServerTransaction) net.Conn {
	switch conn := sipgowire.Connection(tx).(type) {
	case *sip.TCPConnection:
		return conn.Conn
	case *sip.WSConnection:
		return conn.Conn
	}
	return nil
}
