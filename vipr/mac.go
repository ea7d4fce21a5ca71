package vipr

import (
	"crypto/sha1"
	"encoding"
	"encoding/binary"
	"errors"
	"fmt"
)

const (
	keySize = 16
	macSize = sha1.Size

	// macRoom is the space that mac needs in front of the bytes it protects.
	macRoom = sha1.BlockSize
	// scratchSize holds that room and any usual ticket, on the stack.
	scratchSize = macRoom + 256

	innerPad = 0x3636363636363636
	outerPad = 0x5c5c5c5c5c5c5c5c
)

// errFIPS stands in for the panic with which crypto/sha1 answers in that mode. A keyring that was
// made inside fips140.WithoutEnforcement can meet it later.
var errFIPS = errors.New("vipr: tickets need HMAC-SHA1, which GODEBUG=fips140=only forbids")

// key is one epoch's secret, the draft's P.
//
// HMAC (RFC 2104) is laid out here over crypto/sha1 because every ticket has a
// key of its own, and crypto/hmac allocates several times for each new key. A
// property test holds the two equal.
type key struct {
	epoch  uint32
	secret [keySize]byte
	// SHA-1's state after the first block of each half of an HMAC with secret.
	inner, outer []byte
}

func newKey(epoch uint32, secret [keySize]byte) (*key, error) {
	k := &key{epoch: epoch, secret: secret}
	var long [macSize]byte // HMAC extends a key with zeros
	copy(long[:], secret[:])
	for pad, state := range map[uint64]*[]byte{innerPad: &k.inner, outerPad: &k.outer} {
		var block [sha1.BlockSize]byte
		padKey(&block, &long, pad)
		h := sha1.New()
		_, err := h.Write(block[:])
		if err == nil {
			*state, err = h.(encoding.BinaryMarshaler).MarshalBinary()
		}
		if err != nil {
			return nil, fmt.Errorf("vipr: tickets need HMAC-SHA1: %w", err)
		}
	}
	return k, nil
}

// mac returns HMAC(Km, buf[macRoom:]), where Km is HMAC(P, salt || epoch). It
// overwrites buf[:macRoom].
func (k *key) mac(salt, epoch, buf []byte) [macSize]byte {
	// Restoring a state that the same hash wrote cannot fail.
	inner, outer := sha1.New(), sha1.New()
	_ = inner.(encoding.BinaryUnmarshaler).UnmarshalBinary(k.inner)
	_ = outer.(encoding.BinaryUnmarshaler).UnmarshalBinary(k.outer)
	var sum [macSize]byte
	inner.Write(salt)
	inner.Write(epoch)
	outer.Write(inner.Sum(sum[:0]))
	outer.Sum(sum[:0])

	var block [sha1.BlockSize]byte
	padKey((*[sha1.BlockSize]byte)(buf), &sum, innerPad)
	padKey(&block, &sum, outerPad)
	inner.Reset()
	outer.Reset()
	inner.Write(buf)
	outer.Write(block[:])
	outer.Write(inner.Sum(sum[:0]))
	outer.Sum(sum[:0])
	return sum
}

// padKey writes HMAC's first block: the key, extended with zeros, XOR the pad.
func padKey(block *[sha1.BlockSize]byte, key *[macSize]byte, pad uint64) {
	le := binary.LittleEndian
	le.PutUint64(block[0:], pad^le.Uint64(key[0:]))
	le.PutUint64(block[8:], pad^le.Uint64(key[8:]))
	le.PutUint64(block[16:], pad^uint64(le.Uint32(key[16:])))
	for i := 24; i < len(block); i += 8 {
		le.PutUint64(block[i:], pad)
	}
}
