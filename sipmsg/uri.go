package sipmsg

import (
	"net/netip"
	"strconv"
	"strings"
)

// A URI is a SIP or SIPS URI (RFC 3261, Section 19.1), a tel URI (RFC 3966), or an absolute URI
// of another scheme, of which only the scheme is read. Compare two with [URI.Equal].
type URI struct {
	text     string
	scheme   string // lower case
	userinfo string // user and password, or a tel URI's number; still escaped
	host     string
	port     uint16

	// The parameters are text[paramsAt:headersAt]. The headers follow, with their "?".
	paramsAt, headersAt int
}

// ParseURI reads a URI that has no angle brackets around it. Beyond the grammar, it takes what
// real phones send: "#" and UTF-8 in a user part, and a local number with no phone-context.
func ParseURI(s string) (URI, error) {
	scheme, err := checkURIText(s)
	if err != nil {
		return URI{}, err
	}
	u := URI{text: s, scheme: strings.ToLower(scheme), paramsAt: len(s), headersAt: len(s)}
	switch u.scheme {
	case "sip", "sips":
		err = u.parseSIP()
	case "tel":
		err = u.parseTel()
	}
	if err != nil {
		return URI{}, err
	}
	return u, nil
}

// checkURIText checks what holds for a URI of any scheme, and returns the scheme.
func checkURIText(s string) (scheme string, err error) {
	n := schemeChars.span(s)
	if n == 0 || !letterChars[s[0]] || n+1 >= len(s) || s[n] != ':' {
		return "", malformed("URI", "%.64q is not a scheme, a colon and an address", s)
	}
	for i := n + plainURIChars.span(s[n:]); i < len(s); i++ {
		switch c := s[i]; {
		case c <= ' ' || c == 0x7f || c == '<' || c == '>' || c == '"':
			return "", malformed("URI", "%q at byte %d of %.64q", c, i, s)
		case c == '%':
			if _, ok := escapedAt(s, i); !ok {
				return "", malformed("URI", "a broken escape at byte %d of %.64q", i, s)
			}
		}
	}
	return s[:n], nil
}

func (u *URI) parseSIP() error {
	rest := u.text[len(u.scheme)+1:]
	if userinfo, after, ok := cut(rest, '@'); ok {
		if userinfo == "" || userinfo[0] == ':' {
			return malformed("URI", "no user before the @ in %.64q", u.text)
		}
		if strings.IndexByte(after, '@') >= 0 {
			return malformed("URI", "more than one @ in %.64q", u.text)
		}
		u.userinfo, rest = userinfo, after
	}
	hostAt := len(u.text) - len(rest)
	if i := strings.IndexByte(rest, '?'); i >= 0 {
		rest = rest[:i]
	}
	u.headersAt = hostAt + len(rest)
	if i := strings.IndexByte(rest, ';'); i >= 0 {
		rest = rest[:i]
	}
	u.paramsAt = hostAt + len(rest)
	return u.parseHostPort(rest)
}

func (u *URI) parseHostPort(s string) error {
	u.host = s
	if i := strings.LastIndexByte(s, ':'); i >= 0 && !strings.HasSuffix(s, "]") {
		port, err := strconv.ParseUint(s[i+1:], 10, 16)
		if err != nil || port == 0 {
			return malformed("URI", "the port in %.64q is not from 1 to 65535", u.text)
		}
		u.host, u.port = s[:i], uint16(port)
	}
	if _, ok := ipv6Reference(u.host); !ok && !isHostName(u.host) {
		return malformed("URI", "no valid host in %.64q", u.text)
	}
	return nil
}

func isHostName(s string) bool {
	return hostChars.spells(s) && s[0] != '.' && !strings.Contains(s, "..")
}

// ipv6Reference reads an IPv6 address in square brackets.
func ipv6Reference(host string) (netip.Addr, bool) {
	if !strings.HasPrefix(host, "[") || !strings.HasSuffix(host, "]") {
		return netip.Addr{}, false
	}
	addr, err := netip.ParseAddr(host[1 : len(host)-1])
	return addr, err == nil && addr.Is6() && addr.Zone() == ""
}

func (u *URI) parseTel() error {
	u.userinfo, _, _ = strings.Cut(u.text[len("tel:"):], ";")
	u.paramsAt = len("tel:") + len(u.userinfo)
	number := unescape(u.userinfo) // all of it: a tel URI has no password to cut off
	if _, ok := globalNumber(number); !ok && !isLocalNumber(number) {
		return malformed("URI", "no valid number in %.64q", u.text)
	}
	return nil
}

// Scheme returns the scheme in lower case.
func (u URI) Scheme() string {
	return u.scheme
}

// User returns the user part of a SIP URI, or the number of a tel URI, with escapes undone.
func (u URI) User() string {
	user, _, _ := cut(u.userinfo, ':')
	return unescape(user)
}

// Host returns the host of a SIP URI in lower case, with no final dot. An IPv6 address has its
// shortest form and its square brackets.
func (u URI) Host() string {
	return normalHost(u.host)
}

func normalHost(host string) string {
	if addr, ok := ipv6Reference(host); ok {
		return "[" + addr.String() + "]"
	}
	return strings.ToLower(strings.TrimSuffix(host, "."))
}

// Port returns the port of a SIP URI, or 0 if it names none.
func (u URI) Port() int {
	return int(u.port)
}

// Params returns the parameters of a SIP or tel URI.
func (u URI) Params() Params {
	return Params{text: u.text[u.paramsAt:u.headersAt], inURI: true}
}

// Headers returns what follows the "?" of a SIP URI, as it was written.
func (u URI) Headers() string {
	return strings.TrimPrefix(u.text[u.headersAt:], "?")
}

// WithParam returns a SIP or tel URI with the parameter set, as [Params.With] sets it.
func (u URI) WithParam(name, value string) (URI, error) {
	if !u.isSIP() && u.scheme != "tel" {
		return URI{}, malformed("URI", "%.64q can have no parameters", u.text)
	}
	params, err := u.Params().With(name, value)
	if err != nil {
		return URI{}, err
	}
	return u.withParams(params), nil
}

// WithoutParam returns the URI without any parameter of that name.
func (u URI) WithoutParam(name string) URI {
	return u.withParams(u.Params().Without(name))
}

func (u URI) withParams(params Params) URI {
	u.text = u.text[:u.paramsAt] + params.text + u.text[u.headersAt:]
	u.headersAt = u.paramsAt + len(params.text)
	return u
}

func (u URI) isSIP() bool {
	return u.scheme == "sip" || u.scheme == "sips"
}

// IsZero reports whether u is the zero value, which is no URI.
func (u URI) IsZero() bool {
	return u.text == ""
}

// String returns the URI as it was written.
func (u URI) String() string {
	return u.text
}

// MarshalText returns the text of [URI.String].
func (u URI) MarshalText() ([]byte, error) {
	return []byte(u.text), nil
}

// UnmarshalText reads what [ParseURI] reads. Empty text gives the zero value.
func (u *URI) UnmarshalText(text []byte) error {
	return unmarshal(u, text, ParseURI)
}

func unmarshal[T URI | Identity](dst *T, text []byte, parse func(string) (T, error)) error {
	var value T
	if len(text) > 0 {
		var err error
		if value, err = parse(string(text)); err != nil {
			return err
		}
	}
	*dst = value
	return nil
}
