package proxy

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/intake"
	"github.com/sipguard/sipguard/sipmsg"
)

// sourceHeader gives the PBX a request's real source, under the name that FreeSWITCH reads.
const sourceHeader = "X-AUTH-IP"

func addSource(r *intake.Request) { add(r, sourceHeader, r.Origin().Addr.Addr().WithZone("").String()) }

// framing names the headers that every message has.
var framing = []string{"Via", "From", "To", "Call-ID", "CSeq", "Content-Length"}

// A message is a request or a response that is edited in place. The values that this package gives
// it are parts of lines that were read as valid, or its own, so no edit can fail.
type message interface {
	sipmsg.Message
	ReplaceHeader(name string, n int, value string) error
}

func replace(m message, name string, n int, value string) { _ = m.ReplaceHeader(name, n, value) }
func add(m message, name, value string)                   { _ = m.AddHeader(name, value) }

// pop removes the first element of a header that holds a list.
func pop(m message, name string) {
	_, rest := intake.CutItem(intake.First(m, name))
	replace(m, name, 0, rest)
}

// rewrite gives each element of a header to change, and keeps the rest of each line as it is.
func rewrite(m message, name string, change func(item string) string) {
	for n, line := range m.Values(name) {
		if strings.IndexByte(line, ',') < 0 && line != "" {
			if changed := change(line); changed != line {
				replace(m, name, n, changed)
			}
			continue
		}
		var done strings.Builder
		rest := line
		for item := range sipmsg.SplitSeq(line, ',') {
			if changed := change(item); changed != item {
				before, after, _ := strings.Cut(rest, item)
				done.WriteString(before + changed)
				rest = after
			}
		}
		if done.Len() > 0 {
			replace(m, name, n, done.String()+rest)
		}
	}
}

func without(headers []sipmsg.Header, names ...string) []sipmsg.Header {
	return slices.DeleteFunc(headers, func(h sipmsg.Header) bool {
		return slices.ContainsFunc(names, func(name string) bool { return sipmsg.SameName(name, h.Name) })
	})
}

// clone returns a copy of a request, for edits that others should not see.
func clone(req *sipmsg.RawRequest) *sipmsg.RawRequest {
	const room = 1 << 20 // for all that filters can have added
	copied, _ := sipmsg.Parser{MaxBytes: room << 4, MaxHeaders: room}.ParseRequest(req.AppendVerbatim(nil), req.Origin())
	return copied
}

// uriIn returns the URI in a Route or Contact value. It is zero if there is none that can be read.
func uriIn(value string) sipmsg.URI {
	text, _, _ := strings.Cut(value, ";")
	if open := strings.Index(value, "<sip"); open >= 0 {
		text, _, _ = strings.Cut(value[open+1:], ">")
	}
	uri, err := sipmsg.ParseURI(strings.TrimSpace(text))
	if err != nil {
		text, _, _ = strings.Cut(text, ";") // an odd parameter does not hide the host
		uri, _ = sipmsg.ParseURI(text)
	}
	return uri
}

// prepare makes the edits that every forwarded request gets (RFC 3261, Section 16.6), or returns its
// refusal (Section 16.3).
func (p *Proxy) prepare(r *intake.Request) (reply sipmsg.Reply, refused bool) {
	if unsupported := unsupportedBy(r); unsupported != "" && !p.gate.IsUrgent(r) {
		return sipmsg.Reply{Code: 420, Reason: "Bad Extension", Headers: []sipmsg.Header{{Name: "Unsupported", Value: unsupported}}}, true
	}
	switch hops, err := strconv.ParseUint(intake.First(r, "Max-Forwards"), 10, 64); {
	case err != nil:
		r.RemoveHeader("Max-Forwards")
		add(r, "Max-Forwards", "70")
	case hops == 0:
		return sipmsg.Reply{Code: 483, Reason: "Too Many Hops"}, true
	default:
		replace(r, "Max-Forwards", 0, strconv.FormatUint(min(hops, 255)-1, 10))
	}
	if r.Origin().Transport != loopback {
		intake.NoteSource(r.RawRequest, r.Via, r.Origin().Addr)
		r.RemoveHeader(sourceHeader)
		p.withholdCredentials(r)
	}
	if !r.Trusted {
		r.RemoveHeader(assertedIdentity)
	}
	return sipmsg.Reply{}, false
}

// unsupportedBy returns the extensions that a request demands of a proxy, and that we lack. "privacy"
// asks that the Privacy header be obeyed on the way (RFC 3323, Section 4.2), and that goes on with it.
func unsupportedBy(r *intake.Request) string {
	if method := r.Method(); method == "ACK" || method == "CANCEL" {
		return ""
	}
	return strings.Join(slices.DeleteFunc(sipmsg.Items(r, "Proxy-Require"), func(tag string) bool {
		return !sipmsg.IsToken(tag) || strings.EqualFold(tag, "privacy")
	}), ", ")
}

// popOwnRoutes removes the Route values that only led here, such as an outbound proxy's.
func (p *Proxy) popOwnRoutes(req message) {
	for {
		route, _ := intake.CutItem(intake.First(req, "Route"))
		if route == "" || tokenIn(route) != "" || !p.self.is(uriIn(route)) {
			return
		}
		pop(req, "Route")
	}
}

// write returns a request with our Via on top, and a Record-Route unless route is empty. The bytes
// last until the next message.
func (p *Proxy) write(req *sipmsg.RawRequest, to intake.Flow, id intake.ID, number int, route string) []byte {
	ours := make([]byte, 0, 512)
	if route != "" {
		ours = append(append(append(ours, "Record-Route: "...), route...), "\r\n"...)
	}
	ours = append(p.self.appendVia(append(ours, "Via: "...), to, id, number), "\r\n"...)
	p.buf = req.AppendVerbatim(p.buf[:0])
	p.buf = slices.Insert(p.buf, slices.Index(p.buf, '\n')+1, ours...)
	return p.buf
}
