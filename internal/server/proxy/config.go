package proxy

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// Config holds the options of a [Proxy].
type Config struct {
	// Next holds the hops for what passes, in the order in which they are tried. Without any, a
	// request can only go where [Fork] says.
	Next []sipmsg.URI

	// Outward, if set, takes the place of the filter for requests from a next hop's address and port.
	// Those that it passes go to the hops of Outbound, tried in order, and get 403 if there are none.
	Outward  sipmsg.Filter
	Outbound []sipmsg.URI

	// NextByVia takes any request from a next hop's address for the hop's, if its Via has the hop's
	// port. Without it, that holds only for a connection, and a hop that is named with TCP or TLS.
	NextByVia bool

	// Watch sends OPTIONS to a next hop that has been silent, so that calls skip one that is down.
	Watch bool

	// Strays, if set, is asked about a request with a To tag of no dialog through the proxy, which
	// may be one of the program's own. What it passes gets 481.
	Strays sipmsg.Filter

	// Host is the name or address by which others reach the proxy. The default is the sockets'
	// address or, if they listen on all, the local one that leads to each neighbour.
	Host string

	// Keys seal the Record-Route and key the branches. Nodes that share them carry one another's
	// calls. Nil means a random key.
	Keys *seal.Keyring

	// DialogFile, if set, is where the dialogs are kept that their tokens cannot bring back after a
	// restart. No two proxies may share one.
	DialogFile string

	// Trusted holds the trunks: their P-Asserted-Identity is passed on, and they have no rate limit.
	Trusted sipmsg.Networks

	// Admit, if not empty, holds the only other sources that may send new requests.
	Admit sipmsg.Networks

	// Rate, MaxPending, Emergency and Now are those of intake.Config.
	Rate       float64
	MaxPending int
	Emergency  []string
	Now        func() time.Duration

	// TLS returns the settings for a connection that the proxy opens. Nil means the system's roots.
	TLS func() *tls.Config

	// Resolver looks up the hops' names. Nil means the system's.
	Resolver *net.Resolver

	// Learner is told how each call ends whose verdict's context holds a [sipmsg.Attempt].
	Learner sipmsg.Learner

	// Local leads to the program's own user agent. Without it a verdict's Flow is ignored.
	Local *Loopback

	// Edit may change the copy of a new request that goes to a next hop.
	Edit func(out sipmsg.Request) error

	// Withhold reports whether an Authorization value is for the program itself, and goes no further.
	Withhold func(authorization string) bool

	// Rejected sees a next hop's 608 to a new INVITE, and may wait. If it returns a flow, the call
	// goes to Local, which sends the 608 after it.
	Rejected func(ctx context.Context, req sipmsg.Request, res sipmsg.Response) sipmsg.Flow

	// Logger gets what fails, with repeated lines folded. Nil logs nothing.
	Logger *slog.Logger
}
