package sipgocall

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

const (
	reliableOption     = "100rel"
	preconditionOption = "precondition"

	// maxUnacknowledged bounds the re-INVITEs for which one call repeats its 200.
	maxUnacknowledged = 4
)

var errPending = errors.New("sipgocall: an earlier offer is still open")

func (c *call) Progress(ctx context.Context) (sipmsg.Media, error) {
	if err := c.require(ringing, "Progress"); err != nil {
		return sipmsg.Media{}, err
	}
	if !sipmsg.SupportsEarlyMedia(c.request) {
		return sipmsg.Media{}, sipmsg.ErrNoEarlyMedia
	}
	if unknown := unsupported(c.request); unknown != "" {
		return sipmsg.Media{}, fmt.Errorf("%w: the caller requires %.64q", sipmsg.ErrNoMedia, unknown)
	}
	if !c.session.confirmed.Load() {
		if err := c.during(ctx, c.prepare); err != nil {
			return sipmsg.Media{}, err
		}
	}
	return c.session.media()
}

// prepare sets up early media, and waits until the caller's network has made room for it, if the
// caller requires that (RFC 3312, Section 6).
func (c *call) prepare(ctx context.Context) error {
	if err := c.progress(ctx); err != nil || !awaitsReservation(c.request) {
		return err
	}
	select {
	case <-c.session.ready:
		return nil
	case <-time.After(c.agent.config.Timeout):
		return fmt.Errorf("sipgocall: preconditions not met in %s: %w", c.agent.config.Timeout, context.DeadlineExceeded)
	case <-ctx.Done():
		return ctx.Err()
	}
}

// awaitsReservation reports whether an INVITE must not be answered before its sender says so. Until
// then its streams may be inactive.
func awaitsReservation(invite sipmsg.Request) bool {
	if !hasItem(invite, "Require", preconditionOption) || !sipmsg.SupportsEarlyMedia(invite) {
		return false
	}
	offer, _ := findDescription(invite) // what cannot be read has no streams
	proposals, _ := parseDescription(offer)
	return slices.ContainsFunc(proposals, func(p proposal) bool { return p.fits && p.terms.reservation.awaited })
}

// progress sends the 183 until its PRACK comes (RFC 3262, Section 3).
func (c *call) progress(ctx context.Context) error {
	description, err := c.describe()
	if err != nil {
		return err
	}
	c.mu.Lock()
	c.rseq = 1 + rand.Uint32N(math.MaxInt32)
	rseq := strconv.FormatUint(uint64(c.rseq), 10)
	c.mu.Unlock()

	// Carriers' gateways cut early media off unless it is authorised (RFC 5009).
	reply := c.withSession(status(183, "Session Progress",
		header("Require", reliableOption), header("RSeq", rseq), header("P-Early-Media", "sendrecv")), description)
	return c.agent.repeat(ctx, "PRACK", c.agent.config.Timeout, c.pracked, func() error {
		return respond(c.invite, c.tx, reply)
	})
}

func (c *call) Answer(ctx context.Context) (sipmsg.Media, error) {
	if err := c.require(ringing, "Answer"); err != nil {
		return sipmsg.Media{}, err
	}
	if unknown := unsupported(c.request); unknown != "" {
		err := fmt.Errorf("%w: the caller requires %.64q", sipmsg.ErrNoMedia, unknown)
		return sipmsg.Media{}, errors.Join(err, c.Reject(status(420, "Bad Extension", header("Unsupported", unknown))))
	}
	err := c.during(ctx, c.answer)
	if errors.Is(err, sipmsg.ErrNoMedia) && c.is(ringing) {
		err = errors.Join(err, c.Reject(notAcceptable()))
	}
	if err != nil {
		return sipmsg.Media{}, err
	}
	return c.session.media()
}

func (c *call) answer(ctx context.Context) (err error) {
	if !c.session.confirmed.Load() && awaitsReservation(c.request) {
		if err := c.prepare(ctx); err != nil {
			return err
		}
	}
	var description []byte
	if !c.session.confirmed.Load() { // else the 183 has carried it
		if description, err = c.describe(); err != nil {
			return err
		}
	}
	return c.accept(ctx, c.invite, c.tx, description, description != nil && c.session.awaitsAnswer())
}

// describe returns the answer to the INVITE's offer, or an offer if it has none.
func (c *call) describe() ([]byte, error) {
	c.mu.Lock()
	unacknowledged := c.rseq != 0
	c.mu.Unlock()
	if unacknowledged {
		return nil, errors.New("sipgocall: the 183 has had no PRACK")
	}
	offer, err := findDescription(c.request)
	if err != nil {
		return nil, err
	}
	if offer == nil {
		return c.session.offer()
	}
	description, err := c.session.answer(offer)
	if err == nil && !awaitsReservation(c.request) {
		_, err = c.session.media()
	}
	return description, err
}

// An awaitedACK is what the ACK of one 200 has to do.
type awaitedACK struct {
	hasAnswer bool
	done      chan error
}

// mayAwaitACK reports whether one more 200 can be repeated. Two with one CSeq would share an entry,
// and so escape the cap. The caller holds c.mu.
func (c *call) mayAwaitACK(cseq uint32) bool {
	_, taken := c.acks[cseq]
	return !taken && len(c.acks) < maxUnacknowledged
}

// accept sends 200 to an INVITE until its ACK comes (RFC 3261, Section 13.3.1.4).
func (c *call) accept(ctx context.Context, req *sip.Request, tx sip.ServerTransaction, description []byte, isOffer bool) error {
	awaited := awaitedACK{hasAnswer: isOffer, done: make(chan error, 1)}
	cseq, first := req.CSeq().SeqNo, req == c.invite
	c.mu.Lock()
	if c.state == completed {
		c.mu.Unlock()
		return sipmsg.ErrCallEnded
	}
	if !c.mayAwaitACK(cseq) { // another re-INVITE came at the same moment
		c.mu.Unlock()
		return errPending
	}
	c.state, c.acks[cseq] = answered, awaited
	c.mu.Unlock()

	defer c.watchACKs(ctx, tx)()
	reply := c.withSession(status(200, "OK", c.acceptTimer(sipgomsg.Wrap(req, tx))...), description)
	return c.agent.repeat(ctx, "ACK", sip.T2, awaited.done, func() error {
		err := respond(req, tx, reply)
		if err != nil && first {
			c.leave(answered) // the transaction is over, and no dialog came of it
		}
		first = false
		return err
	})
}

// unsupported lists the extensions that an INVITE requires and we lack (RFC 3261, Section 8.2.2.3).
func unsupported(invite sipmsg.Request) string {
	return strings.Join(slices.DeleteFunc(sipmsg.Items(invite, "Require"), func(option string) bool {
		return slices.Contains([]string{reliableOption, preconditionOption, "timer"}, strings.ToLower(option))
	}), ", ")
}
