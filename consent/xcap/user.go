package xcap

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// BasicAuth returns a function for [New] that authenticates by HTTP Basic. The user "alice" is
// sip:alice@domain. check should take the same time whether or not the user exists.
func BasicAuth(domain string, check func(user, password string) bool) func(*http.Request) (sipmsg.Identity, bool) {
	return func(r *http.Request) (sipmsg.Identity, bool) {
		user, password, ok := r.BasicAuth()
		if !ok || !check(user, password) {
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
