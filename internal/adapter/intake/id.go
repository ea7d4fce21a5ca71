package intake

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"net/netip"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// An ID names a transaction. It is the same for a request, its retransmissions, its CANCEL and the
// ACK of its refusal, on every node that has the secret. Nobody else can work it out.
type ID [12]byte

// Identify returns the ID of the transaction of a message, whose sender wrote via and has the
// address source. The tag is for the To header of a refusal, and tells nothing of the ID.
func Identify(secret []byte, m sipmsg.Message, via Via, source netip.Addr) (id ID, tag Tag) {
	number, method := CSeq(m)
	if method == "CANCEL" || method == "ACK" {
		method = "INVITE"
	}
	addr := source.Unmap().As16()
	text := append(append(make([]byte, 0, 256), secret...), addr[:]...)
	text = binary.BigEndian.AppendUint16(text, via.Port)
	for _, part := range [...]string{via.Branch, via.Host, First(m, "Call-ID"), strings.TrimLeft(number, "0"), method} {
		text = append(append(text, part...), '\n')
	}
	// With most of the hash withheld, a secret in front is as good as an HMAC, at a third of the cost.
	sum := sha256.Sum256(text)
	hex.Encode(tag[:], sum[len(id):len(id)+len(tag)/2])
	return ID(sum[:len(id)]), tag
}

// A Tag is the To tag of the refusals that we send ourselves.
type Tag [12]byte

// First returns the first line of a header, or "".
func First(m sipmsg.Message, name string) string {
	if lines := m.Values(name); len(lines) > 0 {
		return lines[0]
	}
	return ""
}

// CSeq returns the two parts of that header. The number stays text, since real ones outgrow its limit.
func CSeq(m sipmsg.Message) (number, method string) {
	value := First(m, "CSeq")
	gap := strings.IndexAny(value, " \t")
	if gap < 0 {
		return value, ""
	}
	return value[:gap], strings.TrimSpace(value[gap:])
}

// TagOf returns the tag of the From or To header, or "". It needs no valid URI.
func TagOf(m sipmsg.Message, name string) string {
	for param := range sipmsg.SplitSeq(First(m, name), ';') {
		if name, value := cutParam(param); strings.EqualFold(name, "tag") {
			return value
		}
	}
	return ""
}
