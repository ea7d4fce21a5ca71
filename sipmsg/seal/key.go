package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"sync/atomic"
)

const (
	secretSize = 32
	saltSize   = 4

	// tokensPerSalt leaves a wide margin below GCM's 2^32 random nonces, since
	// two processes may draw the same salt.
	tokensPerSalt = 1 << 28
)

// A key is one secret of a keyring, with the ciphers derived from it.
type key struct {
	number int
	secret [secretSize]byte

	sealing atomic.Pointer[subkey]
	// opened remembers the subkeys of genuine tokens by the first byte of their
	// salt. A guess never enters, so a flood cannot push a real one out.
	opened [256]atomic.Pointer[subkey]
}

// A subkey is the cipher for one salt.
type subkey struct {
	salt [saltSize]byte
	aead cipher.AEAD
	uses atomic.Int64
}

func newKey(number int) *key {
	k := &key{number: number}
	rand.Read(k.secret[:])
	return k
}

// nextSubkey returns the subkey for one more token, and counts that token.
func (k *key) nextSubkey() *subkey {
	for {
		old := k.sealing.Load()
		if old != nil && old.uses.Add(1) <= tokensPerSalt {
			return old
		}
		var salt [saltSize]byte
		rand.Read(salt[:])
		k.sealing.CompareAndSwap(old, k.subkey(salt))
	}
}

func (k *key) subkey(salt [saltSize]byte) *subkey {
	block := must(aes.NewCipher(k.derive("sipguard seal token " + string(salt[:]))))
	return &subkey{salt: salt, aead: must(cipher.NewGCMWithRandomNonce(block))}
}

// derive skips HKDF's extraction step: the secret is already uniformly random.
func (k *key) derive(label string) []byte {
	return must(hkdf.Expand(sha256.New, k.secret[:], label, secretSize))
}

// must is for calls that fail only on a wrong size, where ours are constants.
func must[T any](v T, err error) T {
	if err != nil {
		panic("seal: " + err.Error())
	}
	return v
}
