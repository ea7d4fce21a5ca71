package sipmsg

import "strings"

var (
	plainNameChars  = newCharset(letters + digits + " -.!*_+'~()&/")
	plainHostChars  = newCharset("abcdefghijklmnopqrstuvwxyz" + digits + "-.")
	plainParamChars = newCharset(letters + digits + "-._+")
)

// plainAddress reads in one pass the address that nearly every call has, and reports false for
// whatever else, which [ParseAddress] must then read:
//
//	"Name" <sip:+12025550100@example.net:5060;user=phone>;tag=1
func plainAddress(s string) (number Identity, host string, ok bool) {
	if strings.HasPrefix(s, `"`) {
		if s, ok = strings.CutPrefix(s[1+plainNameChars.span(s[1:]):], `"`); !ok {
			return Identity{}, "", false
		}
		s = strings.TrimPrefix(s, " ")
	}
	const start = len("<sip:")
	isSIP := strings.HasPrefix(s, "<sip:+")
	if !isSIP && !strings.HasPrefix(s, "<tel:+") {
		return Identity{}, "", false
	}
	end := start + 1 + digitChars.span(s[start+1:])
	number, s = Identity{s[start:end]}, s[end:]
	if isSIP {
		if host, s = cutPlainHost(s); host == "" {
			return Identity{}, "", false
		}
	}
	s, ok = strings.CutPrefix(skipPlainParams(s), ">")
	return number, host, ok && len(number.text) > 1 && skipPlainParams(s) == ""
}

// plainLine is plainAddress for a header that has one line.
func plainLine(lines []string) (number Identity, host string, ok bool) {
	if len(lines) != 1 {
		return Identity{}, "", false
	}
	return plainAddress(lines[0])
}

// cutPlainHost reads "@host" and any port of up to four digits.
func cutPlainHost(s string) (host, rest string) {
	s, ok := strings.CutPrefix(s, "@")
	host = s[:plainHostChars.span(s)]
	if !ok || host == "" || host[0] == '.' || host[len(host)-1] == '.' || strings.Contains(host, "..") {
		return "", ""
	}
	rest = s[len(host):]
	if port, ok := strings.CutPrefix(rest, ":"); ok {
		if n := digitChars.span(port); n > 0 && n < 5 && port[0] != '0' {
			return host, port[n:]
		}
	}
	return host, rest
}

func skipPlainParams(s string) string {
	for len(s) > 1 && s[0] == ';' && plainParamChars[s[1]] {
		if s = s[1+plainParamChars.span(s[1:]):]; strings.HasPrefix(s, "=") {
			s = s[1+plainParamChars.span(s[1:]):]
		}
	}
	return s
}
