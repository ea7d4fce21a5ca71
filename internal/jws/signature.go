package jws

import "bytes"

// A JWS holds R and S side by side (RFC 7518, Section 3.4), and Go's keys speak ASN.1 DER. Going
// through encoding/asn1 and math/big would add a twentieth to the cost of signing. Every length
// here is under 128, and so is one byte.
const (
	scalarSize    = 32
	signatureSize = 2 * scalarSize
	maxDERSize    = 2 + 2*(3+scalarSize)

	tagInteger  = 0x02
	tagSequence = 0x30
)

func appendDER(dst, signature []byte) []byte {
	start := len(dst)
	dst = append(dst, tagSequence, 0)
	dst = appendInteger(dst, signature[:scalarSize])
	dst = appendInteger(dst, signature[scalarSize:])
	dst[start+1] = byte(len(dst) - start - 2)
	return dst
}

func appendInteger(dst, scalar []byte) []byte {
	scalar = bytes.TrimLeft(scalar, "\x00")
	if len(scalar) == 0 || scalar[0] >= 0x80 {
		return append(append(dst, tagInteger, byte(len(scalar)+1), 0), scalar...)
	}
	return append(append(dst, tagInteger, byte(len(scalar))), scalar...)
}

func fromDER(der []byte) (signature [signatureSize]byte, ok bool) {
	pair, after, ok := cutElement(der, tagSequence)
	if !ok || len(after) > 0 {
		return signature, false
	}
	for end := scalarSize; end <= signatureSize; end += scalarSize {
		var scalar []byte
		scalar, pair, ok = cutElement(pair, tagInteger)
		if scalar = bytes.TrimLeft(scalar, "\x00"); !ok || len(scalar) > scalarSize {
			return signature, false
		}
		copy(signature[end-len(scalar):], scalar)
	}
	return signature, len(pair) == 0
}

func cutElement(der []byte, tag byte) (content, rest []byte, ok bool) {
	if len(der) < 2 || der[0] != tag || int(der[1]) > len(der)-2 {
		return nil, nil, false
	}
	end := 2 + int(der[1])
	return der[2:end], der[end:], true
}
