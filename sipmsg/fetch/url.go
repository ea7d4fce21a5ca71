package fetch

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
)

// maxURLBytes also bounds the keys of the cache.
const maxURLBytes = 2048

// A target is a URL that may be fetched.
type target struct {
	url  *url.URL
	host string // in lower case, without brackets or a final dot
	port uint16
}

func parseTarget(text string) (target, error) {
	if len(text) > maxURLBytes {
		return target{}, fmt.Errorf("%w: it has more than %d bytes", ErrURL, maxURLBytes)
	}
	if strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return target{}, fmt.Errorf("%w: it has a space, a control character or text that is not ASCII", ErrURL)
	}
	u, err := url.Parse(text)
	if err != nil {
		return target{}, failure(ErrURL, err)
	}
	host := strings.TrimSuffix(strings.ToLower(u.Hostname()), ".")
	port, err := strconv.ParseUint(cmp.Or(u.Port(), "443"), 10, 16)
	switch {
	case u.Scheme != "https":
		return target{}, fmt.Errorf("%w: it is not HTTPS", ErrURL)
	case u.User != nil:
		return target{}, fmt.Errorf("%w: it has a user name or a password", ErrURL)
	case host == "":
		return target{}, fmt.Errorf("%w: it has no host", ErrURL)
	case err != nil || port == 0:
		return target{}, fmt.Errorf("%w: its port is not from 1 to 65535", ErrURL)
	}
	return target{url: u, host: host, port: uint16(port)}, nil
}

// canonical is the same for URLs that differ only in the case of their host or in a default port.
func (t target) canonical() string {
	host := t.host
	if t.port != 443 || strings.Contains(host, ":") {
		host = net.JoinHostPort(host, strconv.Itoa(int(t.port)))
	}
	return "https://" + host + t.url.RequestURI()
}
