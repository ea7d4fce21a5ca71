// Package digestauth reads and answers digest challenges as SIP writes them. The library that does
// the hashing reads only HTTP's usual spelling: it refuses names in another case, tabs and unknown
// parameters, all of which RFC 3261, Section 25.1 allows.
package digestauth

import (
	"strconv"
	"strings"

	"github.com/icholy/digest"

	"github.com/sipguard/sipguard/sipmsg"
)

const space = " \t"

// params returns the parameters of a Digest header by their names in lower case, or false for
// another scheme, bad quoting or a name that stands twice.
func params(value string) (map[string]string, bool) {
	value = strings.TrimLeft(value, space)
	end := strings.IndexAny(value, space)
	if end < 0 || !strings.EqualFold(value[:end], "Digest") {
		return nil, false
	}
	found := map[string]string{}
	for param := range sipmsg.SplitSeq(value[end:], ',') {
		name, text, _ := strings.Cut(param, "=")
		name, text = strings.ToLower(strings.Trim(name, space)), strings.Trim(text, space)
		var err error
		if strings.HasPrefix(text, `"`) {
			text, err = sipmsg.Unquote(text)
		}
		if _, again := found[name]; again || err != nil {
			return nil, false
		}
		found[name] = text
	}
	return found, true
}

// ParseCredentials reads an Authorization or Proxy-Authorization value.
func ParseCredentials(value string) (*digest.Credentials, bool) {
	p, ok := params(value)
	if !ok {
		return nil, false
	}
	count, _ := strconv.ParseUint(p["nc"], 16, 31) // A bad count gives a response that does not match.
	return &digest.Credentials{
		Username: p["username"], Realm: p["realm"], Nonce: p["nonce"], URI: p["uri"], Response: p["response"],
		Algorithm: p["algorithm"], Cnonce: p["cnonce"], Opaque: p["opaque"], QOP: strings.ToLower(p["qop"]), Nc: int(count),
	}, true
}

func parseChallenge(value string) (*digest.Challenge, bool) {
	p, ok := params(value)
	c := &digest.Challenge{
		Realm: p["realm"], Nonce: p["nonce"], Opaque: p["opaque"], Algorithm: p["algorithm"],
		QOP: sipmsg.Split(strings.ToLower(p["qop"]), ','), Stale: strings.EqualFold(p["stale"], "true"),
	}
	return c, ok && c.Nonce != "" && digest.CanDigest(c)
}
