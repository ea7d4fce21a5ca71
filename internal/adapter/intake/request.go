package intake

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/datagram"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Request is a request on its way through a [Gate].
type Request struct {
	*sipmsg.RawRequest
	Via  Via
	Back Flow
	ID   ID

	// Initial is [sipmsg.OutsideDialog] of the request, and From that header before any edit.
	Initial bool
	From    string

	// Trusted is for the host to set. Such a sender is never banned.
	Trusted bool

	// Trying means that the sender has had a 100, and so will not repeat the request.
	Trying bool

	tag Tag

	// While the filter may be editing the request, others answer it from its bytes.
	origin sipmsg.Origin
	data   []byte
	invite bool
	since  time.Duration
	took   time.Duration // in the filter
	ctx    *lazyContext
}

// IsResponse reports whether a message starts with a status line.
func IsResponse(data []byte) bool {
	data = bytes.TrimLeft(data, "\r\n")
	return len(data) > 4 && bytes.EqualFold(data[:4], []byte("SIP/"))
}

// IsKeepAlive reports whether a datagram only holds a NAT's binding open.
func IsKeepAlive(data []byte) bool {
	return len(data) <= 4 || data[0] <= '\r' && len(bytes.Trim(data, "\r\n\x00")) == 0
}

// Read parses a request. One that cannot be handled is logged, gets a 400 if it says where to send
// that, and gives nil. So does the ACK of a recent refusal. The request does not point into data.
func (g *Gate) Read(data []byte, origin sipmsg.Origin) *Request {
	if g.refused.acknowledgedBy(data) {
		return nil
	}
	r := g.reuse()
	*r = Request{RawRequest: r.RawRequest, origin: origin, data: append(r.data[:0], data...)}
	err := sipmsg.Parser{}.ParseRequestInto(r.RawRequest, data, origin)
	if err != nil {
		if mended, changed := escapeTarget(data); changed {
			r.data, err = mended, sipmsg.Parser{}.ParseRequestInto(r.RawRequest, mended, origin)
		}
	}
	if err != nil {
		r.RawRequest = salvage(string(data), origin)
	}
	var hasVia bool
	r.Via, hasVia = TopVia(r)
	r.Back, r.From, r.invite = FlowBack(origin, r.Via), First(r, "From"), r.Method() == "INVITE"
	r.ID, r.tag = Identify(g.config.Secret, r, r.Via, origin.Addr.Addr())
	if _, method := CSeq(r); err == nil && (!hasVia || method != r.Method() || r.From == "" || First(r, "To") == "" || First(r, "Call-ID") == "") {
		err = fmt.Errorf("%w request: it needs Via, From, To, Call-ID, and a CSeq with its method", sipmsg.ErrMalformed)
	}
	if err == nil {
		r.Initial = sipmsg.OutsideDialog(r)
		return r
	}
	if g.Unreadable(origin, err); hasVia {
		g.Respond(r, sipmsg.ErrorReply(err))
	}
	return nil
}

// Unreadable logs and counts a message that goes no further.
func (g *Gate) Unreadable(origin sipmsg.Origin, err error) {
	g.Stats.Unreadable++
	g.Logger.Warn("message not understood", "source", origin.Addr, "error", err)
}

// salvage returns as much of a broken request as a response needs.
func salvage(text string, origin sipmsg.Origin) *sipmsg.RawRequest {
	parts := sipmsg.Outgoing{URI: "sip:invalid"}
	parts.Method, _, _ = strings.Cut(strings.TrimLeft(text, "\r\n"), " ")
	head, _, _ := strings.Cut(text, "\r\n\r\n")
	for line := range strings.Lines(head) {
		name, value, _ := strings.Cut(line, ":")
		h := sipmsg.Header{Name: strings.TrimSpace(name), Value: strings.TrimSpace(value)}
		same := func(name string) bool { return sipmsg.SameName(name, h.Name) }
		if same("Via") && len(parts.Headers) < 70 || slices.ContainsFunc([]string{"From", "To", "Call-ID", "CSeq"}, same) &&
			!slices.ContainsFunc(parts.Headers, func(other sipmsg.Header) bool { return same(other.Name) }) {
			parts.Headers = append(parts.Headers, h)
		}
	}
	if req, err := sipmsg.NewRequest(parts, origin); err == nil {
		return req
	}
	return new(sipmsg.RawRequest)
}

// Release lets the gate reuse a request that nobody will read again.
func (g *Gate) Release(r *Request) {
	const mostSpare, largestSpare = 256, 4096
	if len(g.spare) < mostSpare && cap(r.data) <= largestSpare {
		g.spare = append(g.spare, r)
	}
}

func (g *Gate) reuse() *Request {
	if len(g.spare) == 0 {
		return &Request{RawRequest: new(sipmsg.RawRequest)}
	}
	r := g.spare[len(g.spare)-1]
	g.spare = g.spare[:len(g.spare)-1]
	return r
}

// AsItCame returns a copy of the request with no edits.
func (r *Request) AsItCame() *sipmsg.RawRequest {
	req, _ := sipmsg.ParseRequest(r.data, r.origin) // it was read before
	return req
}

// A lazyContext becomes a real context only when somebody asks whether it has ended. Most filters
// never do, and one that asks for its channel is about to wait.
type lazyContext struct {
	once    sync.Once
	ctx     context.Context
	cancel  context.CancelFunc
	awaited atomic.Bool
	turn    datagram.Turn
}

func (c *lazyContext) real() context.Context {
	c.once.Do(func() { c.ctx, c.cancel = context.WithCancel(context.Background()) })
	return c.ctx
}

func (c *lazyContext) end() {
	c.real()
	c.cancel()
}

func (c *lazyContext) Done() <-chan struct{} {
	c.awaited.Store(true)
	c.turn.GiveUp()
	return c.real().Done()
}

func (*lazyContext) Deadline() (time.Time, bool) { return time.Time{}, false }
func (c *lazyContext) Err() error                { return c.real().Err() }
func (*lazyContext) Value(any) any               { return nil }
