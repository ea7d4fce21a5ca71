package outward

import (
	"context"
	"errors"
	"strings"

	"github.com/sipguard/sipguard/internal/server/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// Peers holds the addresses of the partners that are not to be looked up, by domain.
type Peers map[string]sipmsg.URI

// Add reads a pair such as example.net=192.0.2.7:5061.
func (p Peers) Add(text string) error {
	domain, addr, _ := strings.Cut(text, "=")
	uri, err := overTLS(addr)
	if err != nil || domain == "" {
		return errors.New("not a pair such as example.net=192.0.2.7:5061")
	}
	p[strings.ToLower(strings.TrimSuffix(domain, "."))] = uri
	return nil
}

func overTLS(addr string) (sipmsg.URI, error) {
	return sipmsg.ParseURI("sip:" + addr + ";transport=tls")
}

// Partners returns a filter that has the proxy try a callee's ViPR route first, if it has one: by
// mutual TLS, with the ticket. The ordinary route stays, for when the partner refuses.
func Partners(routes func() *vipr.Routes, peers Peers, trust sipmsg.Trust) sipmsg.Filter {
	return sipmsg.FilterFunc(func(ctx context.Context, req sipmsg.Request) (_ sipmsg.Verdict, err error) {
		verdict := sipmsg.Passed("no partner")
		if req.Method() != "INVITE" {
			return verdict, nil
		}
		callee, _ := trust.Callee(req) // one that cannot be read has no route
		route, found := routes().Lookup(callee.String())
		if !found {
			return verdict, nil
		}
		hop, known := peers[route.Domain]
		if !known {
			if hop, err = overTLS(route.Domain); err != nil {
				return sipmsg.Verdict{}, err
			}
		}
		ticket := sipmsg.Header{Name: vipr.HeaderName, Value: route.Ticket.Value}
		target := proxy.Target{URI: route.URI(), Hop: hop, Name: route.Domain, Headers: []sipmsg.Header{ticket}}
		return sipmsg.Verdict{Action: sipmsg.Pass, Reason: "partner", Context: proxy.Prefer(ctx, target)}, nil
	})
}
