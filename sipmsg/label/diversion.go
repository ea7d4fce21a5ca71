package label

import (
	"context"
	"errors"

	"github.com/sipguard/sipguard/sipmsg"
)

// Divert returns the treatment that labels a call and sends it to target instead, with a Diversion
// header (RFC 5806) that names the callee, so that voicemail knows whose box to use. The Reason of
// its verdicts is "divert". A request that is no INVITE is only labelled.
func (l *Labeller) Divert(target sipmsg.URI) (sipmsg.Treatment, error) {
	if scheme := target.Scheme(); scheme != "sip" && scheme != "sips" && scheme != "tel" || target.Headers() != "" {
		return nil, errors.New("label: the target of a diversion must be a sip, sips or tel URI with no headers")
	}
	return diverter{l, target}, nil
}

type diverter struct {
	labeller *Labeller
	target   sipmsg.URI
}

func (d diverter) Treat(ctx context.Context, req sipmsg.Request, caller sipmsg.Caller) (sipmsg.Verdict, error) {
	callee, err := bareURI(req.RequestURI())
	if err != nil || req.Method() != "INVITE" || callee.Equal(d.target) {
		return d.labeller.Treat(ctx, req, caller)
	}
	diversion := sipmsg.Header{Name: "Diversion", Value: sipmsg.Address{URI: callee}.String() + ";reason=deflection;counter=1"}
	headers := d.labeller.headers(ctx, req)
	if d.labeller.redirect {
		reply, err := redirection(d.target.String(), headers)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		// The Diversion goes in the 3xx itself (RFC 5806, Section 5.3), above any earlier ones.
		reply.Headers = append(reply.Headers, diversion)
		for _, earlier := range req.Values(diversion.Name) {
			reply.Headers = append(reply.Headers, sipmsg.Header{Name: diversion.Name, Value: earlier})
		}
		return sipmsg.Answered(reply, "divert"), nil
	}
	if err := errors.Join(req.PrependHeader(diversion.Name, diversion.Value), req.SetRequestURI(d.target.String())); err != nil {
		return sipmsg.Verdict{}, err
	}
	apply(req, headers)
	return sipmsg.Passed("divert"), nil
}
