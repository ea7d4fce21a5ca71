package vipr

import (
	"cmp"
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"strings"
	"time"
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

var (
	padded = base64.URLEncoding.WithPadding('.')
	// Strict, so that changing a ticket's last character never goes unnoticed.
	unpadded = base64.RawURLEncoding.Strict()
)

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
	text := strings.TrimSuffix(strings.TrimSuffix(value, "."), ".")
	out, err := unpadded.AppendDecode(buf, []byte(text))
	if err != nil {
		return nil, malformed("%v", err)
	}
	raw := out[len(buf):]
	if unpadded.EncodedLen(len(raw)) != len(text) { // the decoder skips CR and LF
		return nil, malformed("line break inside it")
	}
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

// fill copies an indexed ticket into t. Its three strings share one allocation.
func (w *wire) fill(t *Ticket, raw []byte, value string) {
	number, from, to := w[tlvNumber], w[tlvGrantingDomain], w[tlvGrantedTo]
	base := min(number.start, from.start, to.start)
	text := string(raw[base:max(number.end, from.end, to.end)])
	validity := w.value(raw, tlvValidity)

	t.Value = value
	t.ID = ID(w.value(raw, tlvID))
	t.Number = text[number.start-base : number.end-base]
	t.GrantedTo = text[to.start-base : to.end-base]
	t.GrantingDomain = text[from.start-base : from.end-base]
	t.GrantingNode = [16]byte(w.value(raw, tlvGrantingNode))
	t.Epoch = w.epoch(raw)
	t.NotBefore = fromNTP(validity)
	t.NotAfter = fromNTP(validity[8:])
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

// NTP counts seconds from 1900 in 32 bits, which run out in 2036. Reading those
// with the top bit clear as the next era gives the years 1968 to 2104.
const (
	ntpToUnix     int64 = -2208988800
	firstUnixTime       = ntpToUnix + 1<<31
	lastUnixTime        = firstUnixTime + math.MaxUint32
)

func fromNTP(b []byte) time.Time {
	ntp := binary.BigEndian.Uint64(b)
	seconds, fraction := uint32(ntp>>32), ntp&math.MaxUint32
	return time.Unix(firstUnixTime+int64(seconds-1<<31), int64(fraction*1e9>>32)).UTC()
}

// appendNTP writes whole seconds.
func appendNTP(buf []byte, t time.Time) []byte {
	return binary.BigEndian.AppendUint64(buf, uint64(t.Unix()-ntpToUnix)<<32)
}
