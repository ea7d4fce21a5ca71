package captcha

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// StatusCaptchaRequired is the status of a challenge. The draft was never assigned one.
	StatusCaptchaRequired = 419

	reasonPhrase = "CAPTCHA Required"

	// stackMargin allows for a stack that writes a response at greater length than
	// [sipmsg.Reply.AppendTo] does. Its To tag alone may be a UUID.
	stackMargin = 64
)

// Reply returns the 419 that carries the challenge in its body. The same challenge gives the same
// bytes. [Challenge.Verify] checks what comes back.
func (c Challenge) Reply() (sipmsg.Reply, error) {
	doc, err := c.Marshal()
	if err != nil {
		return sipmsg.Reply{}, err
	}
	headers := append(make([]sipmsg.Header, 0, 2), sipmsg.Header{Name: "Content-Type", Value: ChallengeType})
	return sipmsg.Reply{Code: StatusCaptchaRequired, Reason: reasonPhrase, Headers: headers, Body: doc}, nil
}

// issue answers with a new challenge: in the body (the draft's Figure 11), or as a link if that
// would not fit in a datagram (Figure 12).
func (e *edition) issue(ctx context.Context, v *visit, reason string) (sipmsg.Verdict, error) {
	id := mintFrom(e.exams[0].newSeed(), e.config.Keys, challengePurpose, v, e.config.Now().Add(e.config.Lifetime))
	reliable := v.req.Origin().Transport.Reliable()
	var inline func(Puzzle) []byte
	if reliable {
		inline = func(p Puzzle) []byte { return e.inline(ctx, p) }
	}
	reply, err := e.challenge(id, inline).Reply()
	if err != nil {
		// Not wrapped: the fault is a generator's, and ErrMalformed would blame the request.
		return sipmsg.Verdict{}, fmt.Errorf("captcha: a puzzle cannot be written: %v", err)
	}
	reply.Code, reply.Headers = e.config.Code, e.appendRound(reply.Headers, reason)
	if !reliable && !fitsDatagram(reply, v.req) {
		if reply.Headers[0], err = linkHeader(e.baseURL + id.text); err != nil {
			return sipmsg.Verdict{}, prefixed(err)
		}
		reply.Body = nil
	}
	verdict := sipmsg.Answered(reply, reason)
	verdict.Reference = id.text
	return verdict, nil
}

// challenge returns the document for an id. Content is linked, unless inline returns it.
func (e *edition) challenge(id token, inline func(Puzzle) []byte) Challenge {
	x := e.examOf(id)
	tests, media := make([]Test, len(x.generators)), make([]Media, len(x.generators))
	for i := range tests {
		p := x.puzzle(id, i)
		m := Media{Type: p.Type}
		switch {
		case p.Render == nil:
			m = Media{Type: "text/plain", Data: []byte(p.Text)}
		case inline != nil:
			m.Data = inline(p)
		}
		if p.Render != nil && len(m.Data) == 0 {
			m.URI = e.baseURL + id.text + "." + strconv.Itoa(i)
		}
		media[i] = m
		tests[i] = x.test(p)
		tests[i].Media = media[i : i+1]
	}
	return Challenge{ID: id.text, MinTests: x.minTests, Tests: tests}
}

// inline renders a puzzle whose kind is listed in [Config.Inline]. A call never waits for a turn:
// when the renderers are busy it gets nil, and so a link.
func (e *edition) inline(ctx context.Context, p Puzzle) []byte {
	if !slices.Contains(e.config.Inline, p.Kind) {
		return nil
	}
	select {
	case e.renders <- struct{}{}:
		return e.render(ctx, p)
	default:
		return nil
	}
}

// render makes a puzzle's content, or logs why not and returns nil. It gives back the turn that
// its caller took from e.renders.
func (e *edition) render(ctx context.Context, p Puzzle) []byte {
	defer func() { <-e.renders }()
	data, err := p.Render()
	if err != nil {
		e.gate.logFault(ctx, fmt.Errorf("captcha: rendering %s: %w", p.Kind, err))
		return nil
	}
	return data
}

func linkHeader(url string) (sipmsg.Header, error) {
	return sipmsg.CallInfo{URI: url, Purpose: linkPurpose}.Header()
}

var datagrams = sync.Pool{New: func() any { return new([2 * sipmsg.MaxUDPBytes]byte) }}

// fitsDatagram reports whether reply can go to the sender of req by UDP.
func fitsDatagram(reply sipmsg.Reply, req sipmsg.Request) bool {
	buf := datagrams.Get().(*[2 * sipmsg.MaxUDPBytes]byte)
	defer datagrams.Put(buf)
	written, err := reply.AppendTo(buf[:0], req)
	size := len(written) + stackMargin
	// Some stacks, sipgo among them, copy these into every response.
	for _, route := range req.Values("Record-Route") {
		size += len("Record-Route: \r\n") + len(route)
	}
	return err == nil && size <= sipmsg.MaxUDPBytes
}
