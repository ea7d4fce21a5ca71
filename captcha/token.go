package captcha

import (
	"crypto/rand"
	"crypto/subtle"
	"encoding/binary"
	"time"

	"github.com/sipguard/sipguard/sipmsg/seal"
)

// The purposes keep a challenge's id from passing as a cookie.
const (
	challengePurpose = "captcha challenge"
	cookiePurpose    = "captcha cookie"
)

// The payload of a token. An id stands in a datagram once, and again in each link, so it is short.
const (
	seedSize    = 16
	bindingSize = 8 // nobody can search for a match without the seed, which never leaves the seal
	expirySize  = 5 // seconds since 1970, big-endian
	payloadSize = seedSize + bindingSize + expirySize
)

// A token is a challenge's id or a cookie. The binding is in the payload, and not among the seal's
// bound strings, because the HTTP handler must open an id without knowing whose it is.
type token struct {
	text    string
	seed    [seedSize]byte
	binding [bindingSize]byte
	expiry  time.Time
}

// mint is [mintFrom] with a seed that is all random.
func mint(keys *seal.Keyring, purpose string, v *visit, expiry time.Time) token {
	var seed [seedSize]byte
	rand.Read(seed[:])
	return mintFrom(seed, keys, purpose, v, expiry)
}

// mintFrom returns a token for v that lasts until expiry, rounded up to a second.
func mintFrom(seed [seedSize]byte, keys *seal.Keyring, purpose string, v *visit, expiry time.Time) token {
	t := token{seed: seed, expiry: expiry.Add(time.Second - 1).Truncate(time.Second)}
	t.binding = t.bindingTo(v)

	var seconds [8]byte
	binary.BigEndian.PutUint64(seconds[:], uint64(t.expiry.Unix()))
	payload := make([]byte, 0, payloadSize)
	payload = append(append(append(payload, t.seed[:]...), t.binding[:]...), seconds[8-expirySize:]...)
	t.text = string(keys.Seal(make([]byte, 0, 128), purpose, payload, scope(v.tenant)...))
	return t
}

// openToken returns the token that text spells, if it is this tenant's and has not expired.
func (g *Gate) openToken(purpose, text string, now time.Time) (token, bool) {
	if len(text) != seal.TokenLen(payloadSize) {
		return token{}, false
	}
	payload, err := g.config.Keys.Open(make([]byte, 0, payloadSize), purpose, text, scope(g.config.Tenant)...)
	if err != nil {
		return token{}, false
	}
	var seconds [8]byte
	copy(seconds[8-expirySize:], payload[seedSize+bindingSize:])
	t := token{
		text:    text,
		seed:    [seedSize]byte(payload),
		binding: [bindingSize]byte(payload[seedSize:]),
		expiry:  time.Unix(int64(binary.BigEndian.Uint64(seconds[:])), 0),
	}
	return t, now.Before(t.expiry)
}

func (t token) bindingTo(v *visit) [bindingSize]byte {
	var epoch [8]byte
	binary.BigEndian.PutUint64(epoch[:], v.record.Epoch)
	sum := digest("binding", string(t.seed[:]), v.caller.Identity.String(), v.callee.String(), string(epoch[:]))
	return [bindingSize]byte(sum[:])
}

// isFor reports whether the token was made for v's caller and callee, in the store's present epoch.
func (t token) isFor(v *visit) bool {
	want := t.bindingTo(v)
	return subtle.ConstantTimeCompare(t.binding[:], want[:]) == 1
}
