package jwscard

import (
	"net/url"
	"strings"
)

// isHTTPS reports whether a caller's software would follow s, and a header can carry it.
func isHTTPS(s string) bool {
	return isPlainHTTPS(s) || parsesAsHTTPS(s)
}

// isPlainHTTPS knows the usual x5u, a name and a simple path, at a fraction of the parser's cost.
func isPlainHTTPS(s string) bool {
	rest, ok := strings.CutPrefix(s, "https://")
	if !ok || rest == "" || rest[0] == '/' {
		return false
	}
	for i := range len(rest) {
		if c := rest[i]; c != '.' && c != '/' && notInReference(rune(c)) {
			return false
		}
	}
	return true
}

func parsesAsHTTPS(s string) bool {
	if strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' || r == '<' || r == '>' || r == '"' }) {
		return false
	}
	u, err := url.Parse(s)
	return err == nil && u.Scheme == "https" && u.Hostname() != "" && u.User == nil
}
