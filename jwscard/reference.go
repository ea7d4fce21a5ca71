package jwscard

import (
	"encoding/binary"
	"fmt"
	"hash/fnv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
)

// A reference is the last part of a link, and the id of a 603 notice, which allows 64 characters.
// That leaves 14 bytes to seal: 6 for the milliseconds since 1970 and 8 for a hash of the Call-ID.
const (
	referencePurpose = "jwscard reference"
	referenceLen     = 64
	timeSize         = 6
	recordSize       = timeSize + 8
)

// A Record is what a link or a 603 id says about its call.
type Record struct {
	// Time is when the call was refused, to the millisecond, in UTC.
	Time time.Time

	// Reference is the verdict's Reference, to search for in a log.
	Reference string

	// Caller, Callee and Proof are known if the blocker that sent the reference had Appeals. A
	// party that is no number is an [Alias] unless the whole link was quoted, and any caller who
	// withheld their number is sip:anonymous@anonymous.invalid.
	Caller sipmsg.Identity `json:",omitzero"`
	Callee sipmsg.Identity `json:",omitzero"`
	Proof  sipmsg.Proof    `json:",omitzero"`

	callID uint64
}

// Matches reports whether the call had this Call-ID. With Time, it picks the call out of records
// that lack the reference.
func (r Record) Matches(callID string) bool {
	return r.callID == hashCallID(strings.TrimSpace(callID))
}

// Open finds a reference in what a caller quotes: an id, a link, a header or a whole mail, also if
// a line break runs through it. The error wraps [seal.ErrInvalid] unless a blocker with these Keys
// and this Tenant sent one.
func (b *Blocker) Open(quoted string) (Record, error) {
	text := strings.Join(strings.FieldsFunc(quoted, notInReference), "")
	for ; len(text) >= referenceLen; text = text[1:] {
		if record, err := b.openReference(text[:referenceLen]); err == nil {
			if before, _, isLink := strings.Cut(quoted, "/"+record.Reference); isLink {
				b.nameParties(&record, lastPart(before))
			}
			return record, nil
		}
	}
	return Record{}, fmt.Errorf("jwscard: %.128q holds no reference of this blocker: %w", quoted, seal.ErrInvalid)
}

func (b *Blocker) appendReference(dst []byte, req sipmsg.Request) []byte {
	var record [recordSize]byte
	b.putRecord(record[:], req)
	return b.config.Keys.Seal(dst, referencePurpose, record[:], b.tenant...)
}

func (b *Blocker) putRecord(record []byte, req sipmsg.Request) {
	binary.BigEndian.PutUint64(record, uint64(b.config.Now().UnixMilli())<<(64-8*timeSize))
	binary.BigEndian.PutUint64(record[timeSize:], hashCallID(callID(req)))
}

func (b *Blocker) openReference(reference string) (Record, error) {
	if len(reference) != referenceLen {
		return Record{}, seal.ErrInvalid
	}
	var space [recordSize]byte
	record, err := b.config.Keys.Open(space[:0], referencePurpose, reference, b.tenant...)
	if err != nil {
		return b.openAppealReference(reference)
	}
	return readRecord(record, reference), nil
}

func readRecord(record []byte, reference string) Record {
	return Record{
		Time:      time.UnixMilli(int64(binary.BigEndian.Uint64(record) >> (64 - 8*timeSize))).UTC(),
		Reference: reference,
		callID:    binary.BigEndian.Uint64(record[timeSize:]),
	}
}

func lastPart(path string) string {
	return path[strings.LastIndexByte(path, '/')+1:]
}

// looksLikeReference reports whether a blocker could have sent it.
func looksLikeReference(name string) bool {
	return len(name) == referenceLen && !strings.ContainsFunc(name, notInReference)
}

func notInReference(r rune) bool {
	return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
}

func callID(req sipmsg.Request) string {
	if values := req.Values("Call-ID"); len(values) > 0 {
		return values[0]
	}
	return ""
}

// hashCallID need not resist an attacker: it travels sealed, and only helps to search.
func hashCallID(callID string) uint64 {
	hash := fnv.New64a()
	_, _ = hash.Write([]byte(callID)) // A hash never fails.
	return hash.Sum64()
}
