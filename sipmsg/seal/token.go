package seal

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
	"sync"
)

const (
	tokenVersion = 1
	headerSize   = 2 + saltSize // the version, the key's number, the salt
	overhead     = headerSize + 12 + 16
)

// ErrInvalid means that a token was not sealed by a key of this keyring for this
// purpose. It does not say why, since nobody can tell.
var ErrInvalid = errors.New("seal: invalid token")

var encoding = base64.RawURLEncoding.Strict()

// TokenLen returns the length of the token for a payload of n bytes.
// Fourteen bytes make 64 characters.
func TokenLen(n int) int { return encoding.EncodedLen(overhead + n) }

// Seal appends to dst a token that hides payload. The token consists of
// letters, digits, "-" and "_", and differs at each call. Seal does not
// allocate if dst has room for [TokenLen] more bytes.
//
// The purpose is a constant that keeps one kind of token from passing for
// another. The bound strings, such as a caller and a callee, do not travel in
// the token, but it opens only with the same ones.
//
// A token never expires by itself: put a time in the payload.
func (r *Keyring) Seal(dst []byte, purpose string, payload []byte, bound ...string) []byte {
	k := r.current()[0]
	sub := k.nextSubkey()

	w := workspaces.Get().(*workspace)
	defer w.release()
	w.sealed = append(append(w.sealed[:0], tokenVersion, byte(k.number)), sub.salt[:]...)
	w.plain = append(w.plain[:0], payload...)
	w.bind(purpose, bound)
	w.sealed = sub.aead.Seal(w.sealed, nil, w.plain, w.context)
	return encoding.AppendEncode(dst, w.sealed)
}

// Open appends a token's payload to dst. Its only error is [ErrInvalid].
//
// Exactly one spelling of a token opens, so its text can be the key under which
// a store records that it was used.
func (r *Keyring) Open(dst []byte, purpose, token string, bound ...string) ([]byte, error) {
	w := workspaces.Get().(*workspace)
	defer w.release()
	if !w.decode(token) {
		return nil, ErrInvalid
	}
	w.bind(purpose, bound)

	salt := [saltSize]byte(w.sealed[2:headerSize])
	for _, k := range r.current() {
		if byte(k.number) != w.sealed[1] {
			continue
		}
		slot := &k.opened[salt[0]]
		sub := slot.Load()
		known := sub != nil && sub.salt == salt
		if !known {
			sub = k.subkey(salt)
		}
		plain, err := sub.aead.Open(w.plain[:0], nil, w.sealed[headerSize:], w.context)
		if err != nil {
			continue
		}
		if !known {
			slot.Store(sub)
		}
		return append(dst, plain...), nil
	}
	return nil, ErrInvalid
}

// A workspace holds the bytes that pass through the cipher's interface, which
// would otherwise force the caller's buffers onto the heap.
type workspace struct {
	plain, sealed, context []byte
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// release keeps the workspace for the next call, unless a huge input grew it.
func (w *workspace) release() {
	if cap(w.plain)+cap(w.sealed)+cap(w.context) <= 16<<10 {
		workspaces.Put(w)
	}
}

// decode fills w.sealed, and reports whether the token has the right shape.
func (w *workspace) decode(token string) bool {
	w.plain = append(w.plain[:0], token...)
	var err error
	w.sealed, err = encoding.AppendDecode(w.sealed[:0], w.plain)
	// The decoder skips line breaks, which the length gives away.
	return err == nil && encoding.EncodedLen(len(w.sealed)) == len(token) &&
		len(w.sealed) >= overhead && w.sealed[0] == tokenVersion
}

// bind lays out the data that is authenticated but not encrypted. Each string
// follows its length, so that no two lists have the same bytes.
func (w *workspace) bind(purpose string, bound []string) {
	w.context = appendCounted(append(w.context[:0], w.sealed[:headerSize]...), purpose)
	for _, s := range bound {
		w.context = appendCounted(w.context, s)
	}
}

func appendCounted(dst []byte, s string) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(s))), s...)
}
