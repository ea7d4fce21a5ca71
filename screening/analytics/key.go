package analytics

import (
	"crypto/sha256"
	"encoding/binary"
	"strconv"

	"github.com/sipguard/sipguard/screening/analytics/internal/table"
	"github.com/sipguard/sipguard/sipmsg"
)

// A key stands for a party: a number's digits, or else a hash of the identity. Its lowest bits hold
// a tier.
type key uint64

const (
	nobody key = 0 // a withheld number, which many callers share
	hashed key = 1 << 63
)

// A number has a record for each tier of proof. What better-proved calls did counts against the
// others, but never the reverse: whoever forges a bank's number must not ruin the bank's own calls.
const (
	tierUnsigned key = iota // anyone could have placed the call
	tierKnown               // attestation B: a carrier knows its customer
	tierVouched             // attestation A, or a plain signature: the number is the caller's
	tierDialled             // not its calls, but those that subscribers placed to it, and its pardon
)

func tierOf(a *sipmsg.Attempt) key {
	switch {
	case a.Attestation == "A", a.Attestation == "" && a.Caller.Proof == sipmsg.Signed:
		return tierVouched
	case a.Attestation == "B":
		return tierKnown
	}
	return tierUnsigned
}

func keyOf(id sipmsg.Identity) key {
	if id.IsWithheld() {
		return nobody
	}
	text := id.String()
	if id.IsNumber() && text[1] != '0' {
		if digits, err := strconv.ParseUint(text[1:], 10, 61); err == nil {
			return key(digits << 2)
		}
	}
	// A weaker hash would let a stranger make up a URI that shares another's record.
	var room [128]byte
	sum := sha256.Sum256(append(room[:0], text...))
	return (key(binary.LittleEndian.Uint64(sum[:])) | hashed).in(tierUnsigned)
}

func (k key) tier() key       { return k & table.Variants }
func (k key) in(tier key) key { return k&^table.Variants | tier }

// with returns the key of what lies between a caller and a subscriber.
func (k key) with(subscriber key) uint64 {
	return table.Mix(table.Mix(uint64(k)) + uint64(subscriber))
}

// short returns enough of a key to tell two apart.
func (k key) short() uint32 { return uint32(table.Mix(uint64(k))) }

// bit returns a key's place in a set of 64, which is enough to tell a few subscribers from many.
func (k key) bit() uint64 { return 1 << (k.short() % 64) }

// hashOf is FNV-1a.
func hashOf(text string) uint32 {
	h := uint32(2166136261)
	for i := range len(text) {
		h = (h ^ uint32(text[i])) * 16777619
	}
	return h
}
