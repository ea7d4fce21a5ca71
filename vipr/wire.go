package vipr

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
)

// The TLV types of the draft's Section 5.
const (
	tlvID = iota + 1
	tlvSalt
	tlvValidity
	tlvNumber
	tlvGrantingNode
	tlvGrantingDomain
	tlvGrantedTo
	tlvEpoch
	tlvIntegrity
)

const (
	tlvHeaderSize = 4
	saltSize      = 4
	maxDigits     = 15 // of an E.164 number
	maxDomain     = 256
)

// tlvs gives each known type's name and the lengths that its value may have.
var tlvs = [...]struct {
	name     string
	min, max int
}{
	tlvID:             {"Ticket Unique ID", 16, 16},
	tlvSalt:           {"Salt", saltSize, math.MaxUint16},
	tlvValidity:       {"Validity", 16, 16},
	tlvNumber:         {"Number", 2, 1 + maxDigits},
	tlvGrantingNode:   {"Granting Node", 16, 16},
	tlvGrantingDomain: {"Granting Domain", 1, maxDomain},
	tlvGrantedTo:      {"Granted-To Domain", 1, maxDomain},
	tlvEpoch:          {"Epoch", 4, 4},
	tlvIntegrity:      {"Integrity", macSize, macSize},
}

// wire says, by type, where each known TLV's value lies in a decoded ticket.
type wire [len(tlvs)]struct{ start, end int }

func (w *wire) value(raw []byte, tlv int) []byte { return raw[w[tlv].start:w[tlv].end] }

func (w *wire) epoch(raw []byte) uint32 { return binary.BigEndian.Uint32(w.value(raw, tlvEpoch)) }

// signedSize is the number of bytes that the MAC covers.
func (w *wire) signedSize() int { return w[tlvIntegrity].start - tlvHeaderSize }

// read appends the decoded ticket to buf, checks its form and indexes it. The
// index counts from the start of the ticket, not of buf.
func (w *wire) read(buf []byte, value string, maxBytes int) ([]byte, error) {
	if limit := cmp.Or(maxBytes, defaultMaxBytes); len(value) > limit {
		return nil, fmt.Errorf("vipr: ticket %w: %d bytes, and the limit is %d", ErrTooLarge, len(value), limit)
	}
	text := strings.TrimRight(value, ".")
	out, ok := appendDecoded(buf, text)
	if !ok {
		return nil, notBase64(text)
	}
	raw := out[len(buf):]
	if len(text) != len(value) && padded.EncodedLen(len(raw)) != len(value) {
		return nil, malformed("wrong amount of padding")
	}
	if err := w.index(raw); err != nil {
		return nil, err
	}
	return out, nil
}

func (w *wire) index(raw []byte) error {
	for at := 0; at < len(raw); {
		if w[tlvIntegrity].end != 0 {
			return malformed("%d bytes follow the Integrity TLV", len(raw)-at)
		}
		if len(raw)-at < tlvHeaderSize {
			return malformed("TLV header cut short at byte %d", at)
		}
		header := binary.BigEndian.Uint32(raw[at:])
		tlv, size, start := int(header>>16), int(header&0xffff), at+tlvHeaderSize
		switch {
		case size > len(raw)-start:
			return malformed("TLV %d at byte %d claims %d bytes, and %d are left", tlv, at, size, len(raw)-start)
		case tlv < tlvID || tlv > tlvIntegrity:
			// Unknown, and skipped; the MAC still covers it.
		case w[tlv].end != 0:
			return malformed("%s TLV repeats at byte %d", tlvs[tlv].name, at)
		case size < tlvs[tlv].min || size > tlvs[tlv].max:
			return malformed("%s TLV at byte %d cannot be %d bytes long", tlvs[tlv].name, at, size)
		default:
			w[tlv].start, w[tlv].end = start, start+size
		}
		at = start + size
	}
	for tlv := tlvID; tlv <= tlvIntegrity; tlv++ {
		if w[tlv].end == 0 {
			return malformed("no %s TLV", tlvs[tlv].name)
		}
	}
	if number := w.value(raw, tlvNumber); !isNumber(number) {
		return malformed("Number TLV holds %q, not + and digits", string(number))
	}
	for tlv := tlvGrantingDomain; tlv <= tlvGrantedTo; tlv++ {
		if domain := w.value(raw, tlv); !isDomain(domain) {
			return malformed("%s TLV holds %.64q, not a domain", tlvs[tlv].name, string(domain))
		}
	}
	return nil
}

// fill copies an indexed ticket into t. On nearly every good call, the ticket's number and domains
// repeat those of the request, whose strings then serve, so that nothing is allocated.
func (w *wire) fill(t *Ticket, raw []byte, number, domain string, peer []string) {
	t.ID = ID(w.value(raw, tlvID))
	t.Number = reuse(w.value(raw, tlvNumber), number)
	t.GrantedTo = reuse(w.value(raw, tlvGrantedTo), peer...)
	t.GrantingDomain = reuse(w.value(raw, tlvGrantingDomain), domain)
	t.GrantingNode = [16]byte(w.value(raw, tlvGrantingNode))
	t.Epoch = w.epoch(raw)
	validity := w.value(raw, tlvValidity)
	t.NotBefore, t.NotAfter = fromNTP(validity), fromNTP(validity[8:])
}

func reuse(b []byte, candidates ...string) string {
	for _, s := range candidates {
		if s == string(b) {
			return s
		}
	}
	return string(b)
}

// encode writes t, whose fields have been checked, and protects it with k.
func encode(t Ticket, salt []byte, k *key) string {
	epoch := binary.BigEndian.AppendUint32(nil, t.Epoch)
	buf := make([]byte, macRoom, scratchSize)
	buf = appendTLV(buf, tlvID, t.ID[:])
	buf = appendTLV(buf, tlvSalt, salt)
	buf = appendTLV(buf, tlvValidity, appendNTP(appendNTP(nil, t.NotBefore), t.NotAfter))
	buf = appendTLV(buf, tlvNumber, []byte(t.Number))
	buf = appendTLV(buf, tlvGrantingNode, t.GrantingNode[:])
	buf = appendTLV(buf, tlvGrantingDomain, []byte(t.GrantingDomain))
	buf = appendTLV(buf, tlvGrantedTo, []byte(t.GrantedTo))
	buf = appendTLV(buf, tlvEpoch, epoch)
	mac := k.mac(salt, epoch, buf)
	return padded.EncodeToString(appendTLV(buf, tlvIntegrity, mac[:])[macRoom:])
}

func appendTLV(buf []byte, tlv uint16, value []byte) []byte {
	buf = binary.BigEndian.AppendUint16(buf, tlv)
	buf = binary.BigEndian.AppendUint16(buf, uint16(len(value)))
	return append(buf, value...)
}

func malformed(format string, args ...any) error {
	return fmt.Errorf("vipr: %w ticket: %s", ErrMalformed, fmt.Sprintf(format, args...))
}
