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

// Wrap returns a view of req. Edits go into req. Its origin has certificates only if it came
// through [WithTLS]. SetRequestURI fails with [errors.ErrUnsupported] for a URI that gosip cannot hold.
//
// For a request that came by UDP without rport, gosip reports the real address but the Via's port.
func Wrap[H Header[H], M ~string](req Request[H, M]) sipmsg.Request {
	return wrap(req)
}

func wrap[H Header[H], M ~string](req Request[H, M]) *request[H] {
	origin := sipmsg.Origin{Addr: parseSource(req.Source()), Transport: sipmsg.Transport(strings.ToUpper(req.Transport()))}
	if origin.Transport.Secure() {
		if peer, ok := noteOf[peerNote](req); ok && peer.source == req.Source() {
			origin.Chain = peer.chain
		}
	}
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

	sentFrom []H // the lines that the request came with, once From has been removed
}

func (r *request[H]) Method() string        { return r.method }
func (r *request[H]) Origin() sipmsg.Origin { return r.origin }

func (r *request[H]) RequestURI() string {
	_, rest, _ := strings.Cut(r.msg.StartLine(), " ")
	return rest[:max(0, strings.LastIndexByte(rest, ' '))]
}

func (r *request[H]) SetRequestURI(uri string) error {
	switch parsed, err := sipmsg.ParseURI(uri); {
	case err != nil:
		return err
	case r.setURI != nil:
		return r.setURI(uri)
	case !setRecipient(r.msg, parsed):
		return fmt.Errorf("gosipmsg: %w: the Request-URI %.64q needs HandlerConfig.SetRequestURI", errors.ErrUnsupported, uri)
	}
	return nil
}

func (r *request[H]) RemoveHeader(name string) {
	if r.sentFrom == nil && sipmsg.SameName(name, "From") {
		r.sentFrom = r.lines(name)
	}
	r.message.RemoveHeader(name)
}

func (r *request[H]) AddHeader(name, value string) error {
	if r.replaceFrom(name, value) {
		return nil
	}
	return r.message.AddHeader(name, value)
}

func (r *request[H]) PrependHeader(name, value string) error {
	if r.replaceFrom(name, value) {
		return nil
	}
	return r.message.PrependHeader(name, value)
}

// replaceFrom adds a From of gosip's own type in the place of a removed one, so that the request's
// From method still finds it.
func (r *request[H]) replaceFrom(name, value string) bool {
	if len(r.sentFrom) == 0 || !sipmsg.SameName(name, "From") || r.lines(name) != nil || (sipmsg.Header{Name: name, Value: value}).Validate() != nil {
		return false
	}
	from, ok := retypedFrom(r.msg, r.sentFrom[0], value)
	if ok {
		r.msg.AppendHeader(from)
	}
	return ok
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
