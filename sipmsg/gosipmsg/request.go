package gosipmsg

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Request describes gosip's sip.Request. M stands for sip.RequestMethod.
type Request[H any, M ~string] interface {
	Message[H]
	Method() M
}

// Wrap returns a view of req. Edits go into req. Its origin has no certificates, and its
// SetRequestURI fails with [errors.ErrUnsupported]: [HandlerConfig] can supply both.
//
// For a request that came by UDP without rport, gosip reports the real address but the Via's port.
func Wrap[H Header[H], M ~string](req Request[H, M]) sipmsg.Request {
	return wrap(req)
}

func wrap[H Header[H], M ~string](req Request[H, M]) *request[H] {
	origin := sipmsg.Origin{Addr: parseSource(req.Source()), Transport: sipmsg.Transport(strings.ToUpper(req.Transport()))}
	return &request[H]{message: message[H]{req}, method: string(req.Method()), origin: origin}
}

// parseSource also reads an IPv6 address without brackets, as gosip writes one for UDP.
func parseSource(source string) netip.AddrPort {
	if i := strings.LastIndexByte(source, ':'); strings.Count(source, ":") > 1 && source[0] != '[' {
		source = "[" + source[:i] + "]" + source[i:]
	}
	addr, _ := netip.ParseAddrPort(source)
	return addr
}

type request[H Header[H]] struct {
	message[H]
	method string
	origin sipmsg.Origin
	setURI func(uri string) error
}

func (r *request[H]) Method() string        { return r.method }
func (r *request[H]) Origin() sipmsg.Origin { return r.origin }

func (r *request[H]) RequestURI() string {
	_, rest, _ := strings.Cut(r.msg.StartLine(), " ")
	return rest[:max(0, strings.LastIndexByte(rest, ' '))]
}

func (r *request[H]) SetRequestURI(uri string) error {
	if _, err := sipmsg.ParseURI(uri); err != nil {
		return err
	}
	if r.setURI == nil {
		return fmt.Errorf("gosipmsg: %w: HandlerConfig.SetRequestURI is needed to change a Request-URI", errors.ErrUnsupported)
	}
	return r.setURI(uri)
}

// checkAmbiguity refuses a request that a filter would read one way, and the handler or the next
// hop another.
func (r *request[H]) checkAmbiguity() error {
	for _, h := range r.msg.Headers() {
		if strings.ContainsAny(h.String(), "\r\n") {
			return fmt.Errorf("gosipmsg: %w request: a line break inside %.64q", sipmsg.ErrMalformed, h.Name())
		}
	}
	// gosip overlooks ";TAG=1", and would take for a new call what the filter lets by as an old one.
	to, _ := sipmsg.To(r)
	if tag, ok := to.Params.Get("tag"); ok && !spellsPlainly(to.Params, tag) {
		return fmt.Errorf("gosipmsg: %w request: gosip cannot read the To tag in %.64q", sipmsg.ErrMalformed, to.Params)
	}
	return nil
}

// spellsPlainly reports whether params have ";tag=" and the tag, and not just inside another's quotes.
func spellsPlainly(params sipmsg.Params, tag string) bool {
	for _, value := range params.All() {
		if strings.Contains(value, ";tag=") {
			return false
		}
	}
	return strings.Contains(params.String()+";", ";tag="+tag+";")
}
