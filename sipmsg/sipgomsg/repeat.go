package sipgomsg

import (
	"context"
	"errors"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// Repeat sends a refused request again with more headers, such as the answer to a challenge, and
// returns the final response. Like sipgo's DoDigestAuth it changes req, as [Renew] describes, so
// that an ACK or a CANCEL made from req belongs to the new attempt.
//
// A request that has outgrown UDP stays on it if the peer takes no connection. If ctx ends before
// the response, an INVITE is cancelled.
func Repeat(ctx context.Context, client *sipgo.Client, req *sip.Request, headers ...sipmsg.Header) (*sip.Response, error) {
	if err := renew(req, headers); err != nil {
		return nil, err
	}
	return exchange(ctx, &sipgowire.Exchanger{Client: client}, req)
}

// Renew makes a request that has had its final response ready to be sent again, for use with
// sipgo's dialogs or transactions (RFC 3261, Section 8.1.3.5). The request keeps its Call-ID, From
// and To, and gets the next CSeq and a new branch. The headers take the place of any with their
// names. If it has outgrown UDP, it will go by TCP. After an error req is unchanged.
func Renew(req *sip.Request, headers ...sipmsg.Header) error {
	err := renew(req, headers)
	if err == nil {
		sipgowire.AvoidFragments(req)
	}
	return err
}

func renew(req *sip.Request, headers []sipmsg.Header) error {
	if req.CSeq() == nil || req.Via() == nil {
		return errors.New("sipgomsg: the request has no CSeq or no Via, so it was never sent")
	}
	var lines []sip.Header
	for _, h := range headers {
		if sipmsg.SameName(h.Name, "Via") || sipmsg.SameName(h.Name, "CSeq") {
			return errors.New("sipgomsg: a repeated request gets its own Via and CSeq")
		}
		parsed, err := parseHeader(h.Name, h.Value)
		if err != nil {
			return err
		}
		lines = append(lines, parsed...)
	}
	for _, h := range headers {
		remove(&req.MessageData, h.Name)
	}
	for _, h := range lines {
		req.AppendHeader(h)
	}
	req.CSeq().SeqNo++
	req.Via().Params.Add("branch", sip.GenerateBranch())
	return nil
}
