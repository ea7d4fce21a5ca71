package proxy

import (
	"context"
	"errors"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Target is one recipient of a new request.
type Target struct {
	// URI replaces the Request-URI.
	URI string

	// Headers take the place of those with their names in this recipient's copy.
	Headers []sipmsg.Header

	// Hop is the neighbour to send to. The default is the first next hop, else the host of URI.
	Hop sipmsg.URI

	// Name is whom the hop's certificate must name. The default is its host.
	Name string
}

// A plan is what a filter tells the proxy through its verdict's context.
type plan struct {
	fork      bool
	targets   []Target
	rewritten *sipmsg.RawRequest
}

type planKey struct{}

// Fork returns the verdict that sends the request, or out in its place, to all targets at once. The first
// 2xx wins, and the other INVITEs are cancelled. If all refuse, the best refusal goes back.
func Fork(ctx context.Context, out *sipmsg.RawRequest, targets []Target) sipmsg.Verdict {
	verdict := sipmsg.Passed("forked")
	verdict.Context = context.WithValue(ctx, planKey{}, plan{fork: true, targets: targets, rewritten: out})
	return verdict
}

// WithBody returns a copy of a request that the proxy gave to a filter, with another body.
func WithBody(req sipmsg.Request, body []byte) (*sipmsg.RawRequest, error) {
	raw, ok := req.(*sipmsg.RawRequest)
	if !ok {
		return nil, errors.New("proxy: the request did not come through a proxy")
	}
	return sipmsg.NewRequest(sipmsg.Outgoing{Method: req.Method(), URI: req.RequestURI(), Headers: raw.Headers(), Body: body}, req.Origin())
}

// Prefer returns a context for a verdict that passes. The request goes to target, and by its ordinary
// route only if target cannot be reached or refuses it for another reason than the callee's own.
func Prefer(ctx context.Context, target Target) context.Context {
	return context.WithValue(ctx, planKey{}, plan{targets: []Target{target}})
}

func planIn(ctx context.Context) plan {
	found, _ := ctx.Value(planKey{}).(plan)
	return found
}
