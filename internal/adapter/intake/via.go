package intake

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Via is what routing needs of one Via value (RFC 3261, Section 20.42).
type Via struct {
	Transport sipmsg.Transport
	Host      string // an IPv6 address has no brackets
	Port      uint16 // 0 if it names none

	Branch, Received, RPort string
	HasRPort                bool
}

// CutItem returns the first element of a header line that holds a list, and the rest after its comma.
func CutItem(line string) (first, rest string) {
	if strings.IndexByte(line, ',') < 0 {
		return line, ""
	}
	for first = range sipmsg.SplitSeq(line, ',') {
		break
	}
	return first, strings.TrimLeft(line[strings.Index(line, first)+len(first):], ", \t")
}

// TopVia reads a message's first Via value, and reports whether it has one that names a host.
func TopVia(m sipmsg.Message) (v Via, ok bool) {
	lines := m.Values("Via")
	if len(lines) == 0 {
		return Via{}, false
	}
	value, _ := CutItem(lines[0])
	head, params, _ := strings.Cut(value, ";")
	head = strings.TrimSpace(head[strings.LastIndexByte(head, '/')+1:])
	gap := strings.IndexAny(head, " \t")
	if gap < 0 {
		return Via{}, false
	}
	v.Transport, v.Host = sipmsg.Transport(strings.ToUpper(head[:gap])), head[gap:]
	if colon := strings.LastIndexByte(v.Host, ':'); colon > strings.LastIndexByte(v.Host, ']') {
		v.Host, v.Port = v.Host[:colon], parsePort(v.Host[colon+1:])
	}
	v.Host = strings.TrimSuffix(strings.TrimPrefix(strings.TrimSpace(v.Host), "["), "]")
	for param := range sipmsg.SplitSeq(params, ';') {
		switch name, value := cutParam(param); {
		case strings.EqualFold(name, "branch"):
			v.Branch = value
		case strings.EqualFold(name, "received"):
			v.Received = value
		case strings.EqualFold(name, "rport"):
			v.RPort, v.HasRPort = value, true
		}
	}
	return v, v.Host != ""
}

func cutParam(param string) (name, value string) {
	name, value, _ = strings.Cut(param, "=")
	return strings.TrimSpace(name), strings.TrimSpace(value)
}

func parsePort(text string) uint16 {
	port, err := strconv.ParseUint(strings.TrimSpace(text), 10, 16)
	if err != nil {
		return 0
	}
	return uint16(port)
}

// Source returns where a request came from, by what [NoteSource] wrote into its Via.
func (v Via) Source() (netip.AddrPort, bool) {
	addr, err := netip.ParseAddr(strings.Trim(cmp.Or(v.Received, v.Host), "[]"))
	return netip.AddrPortFrom(addr.Unmap(), cmp.Or(parsePort(v.RPort), v.Port, DefaultPort(v.Transport))), err == nil
}

// NoteSource writes into a request's top Via where it came from: received if the sender named
// another host (RFC 3261, Section 18.2.1), and rport if it asked (RFC 3581). No other byte changes.
func NoteSource(req *sipmsg.RawRequest, v Via, source netip.AddrPort) {
	addr := source.Addr().WithZone("")
	if named, _ := netip.ParseAddr(v.Host); named == addr && !v.HasRPort && v.Received == "" {
		return
	}
	line := req.Values("Via")[0]
	value, _ := CutItem(line)
	end := strings.Index(line, value) + len(value)
	noted, rest := make([]byte, 0, 256), line[:end]
	for param := range sipmsg.SplitSeq(value, ';') {
		at := strings.Index(rest, param)
		switch name, _ := cutParam(param); {
		case strings.EqualFold(name, "rport"):
			noted = strconv.AppendUint(append(append(noted, rest[:at+len(name)]...), '='), uint64(source.Port()), 10)
		case !strings.EqualFold(name, "received"):
			noted = append(noted, rest[:at+len(param)]...)
		}
		rest = rest[at+len(param):]
	}
	noted = append(addr.AppendTo(append(noted, ";received="...)), line[end:]...)
	_ = req.ReplaceHeader("Via", 0, string(noted)) // the line is there, and was read as valid
}
