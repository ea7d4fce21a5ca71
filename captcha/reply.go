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
	reasonPhrase = "CAPTCHA Required"

	// stackMargin allows for a stack that writes a response at greater length than
	// [sipmsg.Reply.AppendTo] does. Its To tag alone may be a UUID.
	stackMargin = 64
)

// issue answers with a new challenge: in the body (the draft's Figure 11), or as a link if that
// would not fit in a datagram (Figure 12).
func (c *Challenger) issue(ctx context.Context, v *visit, reason string) (sipmsg.Verdict, error) {
	id := c.gate.mint(challengePurpose, v)
	reliable := v.req.Origin().Transport.Reliable()
	var inline func(Puzzle) []byte
	if reliable {
		inline = func(p Puzzle) []byte { return c.inline(ctx, p) }
	}
	doc, err := c.challenge(id, inline).Marshal()
	if err != nil {
		// Not wrapped: the fault is a generator's, and ErrMalformed would blame the request.
		return sipmsg.Verdict{}, fmt.Errorf("captcha: a puzzle cannot be written: %v", err)
	}
	reply := sipmsg.Reply{
		Code:    c.config.Code,
		Reason:  reasonPhrase,
		Headers: []sipmsg.Header{{Name: "Content-Type", Value: ChallengeType}},
		Body:    doc,
	}
	if !reliable && !fitsDatagram(reply, v.req) {
		if reply.Headers[0], err = linkHeader(c.baseURL + id.text); err != nil {
			return sipmsg.Verdict{}, prefixed(err)
		}
		reply.Body = nil
	}
	verdict := sipmsg.Answered(reply, reason)
	verdict.Reference = id.text
	return verdict, nil
}

// challenge returns the document for an id. Content is linked, unless inline returns it.
func (c *Challenger) challenge(id token, inline func(Puzzle) []byte) Challenge {
	tests, media := make([]Test, len(c.generators)), make([]Media, len(c.generators))
	for i := range tests {
		p := c.puzzle(id, i)
		m := Media{Type: p.Type}
		switch {
		case p.Render == nil:
			m = Media{Type: "text/plain", Data: []byte(p.Text)}
		case inline != nil:
			m.Data = inline(p)
		}
		if p.Render != nil && len(m.Data) == 0 {
			m.URI = c.baseURL + id.text + "." + strconv.Itoa(i)
		}
		media[i] = m
		tests[i] = Test{
			Kind:        p.Kind,
			Required:    slices.Contains(c.config.Required, p.Kind),
			Instruction: p.Instruction,
			Width:       p.Width,
			Height:      p.Height,
			Media:       media[i : i+1],
		}
	}
	return Challenge{ID: id.text, MinTests: c.config.MinTests, Tests: tests}
}

// inline renders a puzzle whose kind is listed in [Config.Inline]. A call never waits for a turn:
// when the renderers are busy it gets nil, and so a link.
func (c *Challenger) inline(ctx context.Context, p Puzzle) []byte {
	if !slices.Contains(c.config.Inline, p.Kind) {
		return nil
	}
	select {
	case c.renders <- struct{}{}:
		return c.render(ctx, p)
	default:
		return nil
	}
}

// render makes a puzzle's content, or logs why not and returns nil. It gives back the turn that
// its caller took from c.renders.
func (c *Challenger) render(ctx context.Context, p Puzzle) []byte {
	defer func() { <-c.renders }()
	data, err := p.Render()
	if err != nil {
		c.gate.logFault(ctx, fmt.Errorf("captcha: rendering %s: %w", p.Kind, err))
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
