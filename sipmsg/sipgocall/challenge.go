package sipgocall

import (
	"context"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/digestauth"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

func isChallenge(code int) bool { return code == 401 || code == 407 }

// proofs returns the answers to challenges that a request carries.
func proofs(req *sip.Request) []sipmsg.Header {
	return copied(sipgomsg.Wrap(req, nil), "Authorization", "Proxy-Authorization")
}

// authenticate goes on with a new transaction, if res is a challenge that the exchange's
// credentials can answer (RFC 3261, Section 22.2).
func (e *exchange) authenticate(ctx context.Context, res *sip.Response) (answered bool, err error) {
	if !isChallenge(res.StatusCode) || e.answers == digestauth.MaxAnswers {
		return false, nil
	}
	out := sipmsg.Outgoing{Method: string(e.req.Method), URI: e.req.Recipient.String(), Headers: proofs(e.req), Body: e.req.Body()}
	proof, ok := digestauth.Answer(e.credentials, out, sipgomsg.WrapResponse(res))
	if !ok {
		return false, nil
	}
	req := e.req.Clone()
	req.Via().Params.Add("branch", sip.GenerateBranch())
	req.CSeq().SeqNo = e.dialog.nextCSeq()
	req.RemoveHeader(proof.Name)
	req.AppendHeader(sip.NewHeader(proof.Name, proof.Value))
	again, err := e.dialog.start(ctx, req)
	if err != nil {
		return false, err
	}
	if !req.IsInvite() { // an INVITE's transaction stays, to acknowledge copies of the challenge
		e.tx.Terminate()
	}
	again.answers = e.answers + 1
	*e = *again
	return true, nil
}
