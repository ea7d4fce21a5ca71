package sipmsg

import (
	"net/netip"
	"strconv"
	"strings"
)

// appendVias copies a request's Via lines into its response.
func appendVias(buf []byte, req Request) ([]byte, error) {
	vias := req.Values("Via")
	if len(vias) == 0 || vias[0] == "" {
		return nil, malformed("message", "no Via header")
	}
	if source := req.Origin().Addr; source.IsValid() {
		if err := checkReceived("Via", vias[0]); err != nil {
			return nil, err
		}
		buf = appendTopVia(append(buf, "Via: "...), vias[0], source)
		buf, vias = append(buf, "\r\n"...), vias[1:]
	}
	return appendCopies(buf, "Via", vias)
}

// appendTopVia copies the first Via line with the source noted in its first value: received when
// the sender named another host (RFC 3261, Section 18.2.1), and rport when it asked (RFC 3581).
func appendTopVia(buf []byte, line string, source netip.AddrPort) []byte {
	// The usual line needs no closer look.
	if plain, asked := strings.CutSuffix(line, ";rport"); asked && isPlainVia(plain) {
		buf = source.Addr().Unmap().WithZone("").AppendTo(append(append(buf, plain...), ";received="...))
		return strconv.AppendUint(append(buf, ";rport="...), uint64(source.Port()), 10)
	}
	top, others := line, ""
	if strings.IndexByte(line, ',') >= 0 {
		top, others = cutOutside(line, ',')
	}
	sentBy, params, _ := cut(top, ';')
	buf = append(buf, sentBy...)

	askedForPort := false
	for param := range (Params{text: params}).written {
		switch name, _ := cutParam(param); {
		case equalFold(name, "received"):
		case equalFold(name, "rport"):
			askedForPort = true
		default:
			buf = append(append(buf, ';'), param...)
		}
	}
	var space [len("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff")]byte
	addr := source.Addr().Unmap().WithZone("").AppendTo(space[:0])
	if askedForPort || viaHost(sentBy) != string(addr) {
		buf = append(append(buf, ";received="...), addr...)
	}
	if askedForPort {
		buf = strconv.AppendUint(append(buf, ";rport="...), uint64(source.Port()), 10)
	}
	if others != "" {
		buf = append(append(buf, ','), others...)
	}
	return buf
}

// isPlainVia reports whether a line has one value, whose only parameter is its branch.
func isPlainVia(line string) bool {
	at := strings.IndexByte(line, ';')
	branch, ok := strings.CutPrefix(line[at+1:], "branch=")
	return at > 0 && ok && tokenChars.spells(branch) && strings.IndexByte(line[:at], ',') < 0
}

// viaHost returns the host in a text such as "SIP/2.0/UDP [2001:db8::1]:5060".
func viaHost(sentBy string) string {
	s := trim(sentBy[strings.LastIndexByte(sentBy, '/')+1:])
	s = trim(s[tokenChars.span(s):])
	if inner, ok := strings.CutPrefix(s, "["); ok {
		host, _, _ := cut(inner, ']')
		return host
	}
	return s[:hostChars.span(s)]
}
