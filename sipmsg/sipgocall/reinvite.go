package sipgocall

import (
	"context"
	"math/rand/v2"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A change is the final response to an INVITE or an UPDATE that we sent inside a dialog.
type change struct {
	sipmsg.Response
	description []byte

	// acknowledge must be called after a 2xx, with the answer if that held an offer.
	acknowledge func(answer []byte)
}

func (c change) accepted() bool { return c.Code() < 300 }

// propose sends an INVITE or an UPDATE, with an offer unless that is nil. The caller has the turn.
func (d *dialog) propose(ctx context.Context, method sip.RequestMethod, offer []byte) (change, error) {
	ctx, cancel := context.WithTimeout(ctx, d.agent.config.Timeout)
	defer cancel()
	headers := append(d.timerRequest(), header("Contact", d.contact), header("Allow", allowedMethods))
	e, err := d.start(ctx, d.newRequest(method, d.stamp(offer), headers...))
	if err != nil {
		return change{}, err
	}
	c := change{acknowledge: func([]byte) {}}
	if method == sip.INVITE {
		c.acknowledge = func(answer []byte) { d.acknowledge(e, d.stamp(answer)) }
	} else {
		defer e.end()
	}
	res, err := e.final(ctx)
	if err != nil {
		if method == sip.INVITE {
			d.abandon(e, func(context.Context, *sip.Response) { c.acknowledge(d.answerFor(offer)) })
		}
		return change{}, err
	}
	if c.Response = sipgomsg.WrapResponse(res); c.accepted() {
		c.description, _ = findDescription(c.Response) // a body that cannot be read holds none
		d.retarget(res.Contact())
		d.takeTimer(c.Response)
	}
	return c, nil
}

// answerFor returns what the ACK must carry when there is no better answer: nothing if we made the
// offer, else the session as it was.
func (d *dialog) answerFor(offer []byte) []byte {
	if offer != nil {
		return nil
	}
	return d.lastSent()
}

// insist is propose for a re-INVITE that is our own idea. It tries again while the peer has an
// offer of its own open (RFC 3261, Section 14.1).
func (d *dialog) insist(ctx context.Context, offer []byte) (change, error) {
	const tries, longestPause = 5, 2 * time.Second
	for try := 1; ; try++ {
		c, err := d.propose(ctx, sip.INVITE, offer)
		if err != nil || try == tries || c.Code() != 491 && (c.Code() != 500 || len(c.Values("Retry-After")) == 0) {
			return c, err
		}
		if err := sleep(ctx, rand.N(longestPause)); err != nil {
			return change{}, err
		}
	}
}
