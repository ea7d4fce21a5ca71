package xcap

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/sipguard/sipguard/consent/internal/guess"
	"github.com/sipguard/sipguard/sipmsg"
)

// BasicAuth returns a function for [New] that authenticates by HTTP Basic. The user "alice" is
// sip:alice@domain. check should take the same time whether or not the user exists.
//
// After ten wrong passwords for a user from one address, or thirty from all, check is not called for
// the rest of the minute. The second limit spares addresses from which the user has lately logged in.
func BasicAuth(domain string, check func(user, password string) bool) func(*http.Request) (sipmsg.Identity, bool) {
	var guesses guess.Limiter
	return func(r *http.Request) (sipmsg.Identity, bool) {
		user, password, ok := r.BasicAuth()
		if ok {
			source, _ := netip.ParseAddrPort(r.RemoteAddr) // Unknown sources count as one.
			ok, _ = guesses.Try(user, source.Addr(), time.Now(), func() bool { return check(user, password) })
		}
		if !ok {
			return sipmsg.Identity{}, false
		}
		id, err := address(user, domain)
		return id, err == nil
	}
}

// address returns the identity of a user or a list, whatever characters its name has.
func address(name, domain string) (sipmsg.Identity, error) {
	user := strings.NewReplacer(":", "%3A", "@", "%40").Replace(url.PathEscape(name))
	return sipmsg.ParseIdentity("sip:" + user + "@" + domain)
}
