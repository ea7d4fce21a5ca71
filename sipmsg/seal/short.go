package seal

import (
	"crypto/hmac"
	"crypto/sha256"
	"crypto/subtle"
	"hash"
	"sync"
)

// A short token is a version byte, the low byte of the key's number, a tag and the payload. The tag
// is an HMAC of the payload, the purpose and the bound strings, and serves as the nonce too, as in
// the SIV mode of RFC 5297. That saves the 18 bytes by which its payload is larger than that of a
// usual token of its length. Two tokens share a mask only if their 112-bit tags collide, which
// takes about 2^56 tokens under one key.
const (
	shortVersion = 2
	shortTagSize = 14
	shortSize    = 2 + shortTagSize + sha256.Size
)

// SealShort is [Keyring.Seal] for a field that allows only 64 characters: it fits 32 bytes into
// them, where Seal fits 14. Equal arguments give equal tokens, so put a time in the payload.
func (r *Keyring) SealShort(dst []byte, purpose string, payload [32]byte, bound ...string) []byte {
	c := shortCiphers.Get().(*shortCipher)
	defer shortCiphers.Put(c)
	c.use(r.current()[0])
	token := [shortSize]byte{shortVersion, byte(c.key.number)}
	tag := c.tag(purpose, payload, bound)
	hidden := c.mask(tag, payload)
	copy(token[2:], tag[:])
	copy(token[2+shortTagSize:], hidden[:])
	return encoding.AppendEncode(dst, token[:])
}

// OpenShort returns the payload of a token from [Keyring.SealShort]. Its only error is [ErrInvalid].
func (r *Keyring) OpenShort(purpose, token string, bound ...string) ([32]byte, error) {
	var sealed [shortSize]byte
	if len(token) != encoding.EncodedLen(shortSize) {
		return [32]byte{}, ErrInvalid
	}
	if n, err := encoding.Decode(sealed[:], []byte(token)); err != nil || n != shortSize || sealed[0] != shortVersion {
		return [32]byte{}, ErrInvalid
	}
	c := shortCiphers.Get().(*shortCipher)
	defer shortCiphers.Put(c)
	tag := [shortTagSize]byte(sealed[2:])
	for _, k := range r.current() {
		if byte(k.number) != sealed[1] {
			continue
		}
		c.use(k)
		payload := c.mask(tag, [32]byte(sealed[2+shortTagSize:]))
		if want := c.tag(purpose, payload, bound); subtle.ConstantTimeCompare(tag[:], want[:]) == 1 {
			return payload, nil
		}
	}
	return [32]byte{}, ErrInvalid
}

// A shortCipher keeps the HMAC of the key that it last used, since keying one allocates.
type shortCipher struct {
	key   *key
	mac   hash.Hash
	input []byte
}

var shortCiphers = sync.Pool{New: func() any { return new(shortCipher) }}

func (c *shortCipher) use(k *key) {
	if c.key != k {
		c.key, c.mac = k, hmac.New(sha256.New, k.derive("sipguard seal short token"))
	}
}

// The first byte of the HMAC's input keeps its two uses apart.
const (
	forTag  = 1
	forMask = 2
)

func (c *shortCipher) tag(purpose string, payload [32]byte, bound []string) [shortTagSize]byte {
	c.input = appendCounted(append(append(c.input[:0], forTag), payload[:]...), purpose)
	for _, s := range bound {
		c.input = appendCounted(c.input, s)
	}
	return [shortTagSize]byte(c.sum())
}

// mask hides a payload, or shows a hidden one.
func (c *shortCipher) mask(tag [shortTagSize]byte, payload [32]byte) [32]byte {
	c.input = append(append(c.input[:0], forMask), tag[:]...)
	subtle.XORBytes(payload[:], payload[:], c.sum())
	return payload
}

func (c *shortCipher) sum() []byte {
	c.mac.Reset()
	_, _ = c.mac.Write(c.input) // A hash never fails.
	c.input = c.mac.Sum(c.input[:0])
	return c.input
}
