package vipr

import (
	"encoding/base64"
	"encoding/binary"
	"math/bits"
	"slices"
)

var (
	padded = base64.URLEncoding.WithPadding('.')
	// Strict, so that changing a ticket's last character never goes unnoticed.
	unpadded = base64.RawURLEncoding.Strict()
)

// stray marks a character outside the alphabet. It lies above a group's three bytes.
const stray = 1 << 24

// sextets holds, for each of the four places in a group, what a character there adds to the
// group's bytes, the first byte lowest.
var sextets = func() (table [4][256]uint32) {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	for place := range table {
		for c := range table[place] {
			table[place][c] = stray
		}
		for value, c := range []byte(alphabet) {
			table[place][c] = bits.ReverseBytes32(uint32(value) << (26 - 6*place))
		}
	}
	return table
}()

// appendDecoded appends the bytes of unpadded base64url text, and reports whether that is what text
// is. It is a third faster than encoding/base64, to which tests hold it equal, and unlike that it
// refuses line breaks.
func appendDecoded(buf []byte, text string) ([]byte, bool) {
	size := len(buf) + unpadded.DecodedLen(len(text))
	buf = slices.Grow(buf, size-len(buf)+8) // each write runs past its group
	out, seen := buf[len(buf):cap(buf)], uint32(0)
	for ; len(text) >= 16 && len(out) > 13; text, out = text[16:], out[12:] {
		a, b, c, d := group(text[0:4]), group(text[4:8]), group(text[8:12]), group(text[12:16])
		binary.LittleEndian.PutUint32(out[0:], a)
		binary.LittleEndian.PutUint32(out[3:], b)
		binary.LittleEndian.PutUint32(out[6:], c)
		binary.LittleEndian.PutUint32(out[9:], d)
		seen |= a | b | c | d
	}
	for ; len(text) >= 4; text, out = text[4:], out[3:] {
		a := group(text)
		binary.LittleEndian.PutUint32(out, a)
		seen |= a
	}
	var last uint32
	for place := range len(text) {
		last |= sextets[place][text[place]]
	}
	binary.LittleEndian.PutUint32(out, last)
	// Bits past the last byte must be zero, so that a ticket has no second spelling.
	return buf[:size], seen < stray && len(text) != 1 && last>>(8*unpadded.DecodedLen(len(text))) == 0
}

func group(s string) uint32 {
	return sextets[0][s[0]] | sextets[1][s[1]] | sextets[2][s[2]] | sextets[3][s[3]]
}

// notBase64 says what appendDecoded found wrong with text.
func notBase64(text string) error {
	for i := range len(text) {
		if sextets[0][text[i]] == stray {
			return malformed("%q at character %d is not base64url", text[i], i+1)
		}
	}
	return malformed("base64url text cut short or altered at its end")
}
