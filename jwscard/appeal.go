package jwscard

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"html/template"
	"net/http"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// Appeals adds a form to the page behind a link. A redress.Desk is one.
type Appeals interface {
	// Section answers a GET, HEAD or POST with a part of the page and its status, and may add to the
	// response's header. The record is zero if the link is a guess, which should look no different.
	Section(header http.Header, r *http.Request, record Record) (section template.HTML, status int)
}

// A refusal stores nothing, so a reference that can be appealed must itself say who called whom. To
// its time and its Call-ID's hash it adds a byte of flags and 8 bytes for each party: a number's
// digits, or the digest of any other identity. Those identities travel whole in a second token, in
// the link's path before the reference.
const (
	appealPurpose  = "jwscard appeal"
	partiesPurpose = "jwscard parties"

	flagsAt  = recordSize
	callerAt = flagsAt + 1
	calleeAt = callerAt + 8

	// The flags hold the proof, and above it the two parties' kinds, in two bits each.
	callerShift = 2
	calleeShift = 4
	twoBits     = 3

	// maxPartiesSize keeps a sender's long URI from making the response large.
	maxPartiesSize = 160

	aliasPrefix = "urn:sipguard:party:"
)

const (
	noParty byte = iota
	numberParty
	digestParty
	withheldParty // no digest, which would pass for one caller's and stand for all who hide
)

// Alias returns the identity that a [Record] has in place of id where it knows only id's digest,
// as when a caller with a SIP URI quotes a reference without its link. An alias is its own alias.
func Alias(id sipmsg.Identity) sipmsg.Identity {
	if strings.HasPrefix(id.String(), aliasPrefix) && len(id.String()) == len(aliasPrefix)+16 {
		return id
	}
	return unpackParty(digestParty, digestOf(id))
}

func digestOf(id sipmsg.Identity) uint64 {
	sum := sha256.Sum256([]byte(id.String()))
	return binary.BigEndian.Uint64(sum[:])
}

func packParty(id sipmsg.Identity) (kind byte, value uint64) {
	if id.IsZero() {
		return noParty, 0
	}
	if digits, ok := strings.CutPrefix(id.String(), "+"); ok && digits[0] != '0' {
		if number, err := strconv.ParseUint(digits, 10, 64); err == nil {
			return numberParty, number
		}
	}
	return digestParty, digestOf(id)
}

func unpackParty(kind byte, value uint64) (id sipmsg.Identity) {
	// These spellings are well formed.
	switch kind {
	case numberParty:
		id, _ = sipmsg.ParseIdentity("+" + strconv.FormatUint(value, 10))
	case withheldParty:
		id, _ = sipmsg.ParseIdentity("sip:anonymous@anonymous.invalid")
	case digestParty:
		id, _ = sipmsg.ParseIdentity(fmt.Sprintf("%s%016x", aliasPrefix, value))
	}
	return id
}

// appendAppealLink appends the end of a link: the parties and a slash if the reference cannot hold
// them, and the reference.
func (b *Blocker) appendAppealLink(dst []byte, req sipmsg.Request, caller sipmsg.Caller, callee sipmsg.Identity) []byte {
	var payload [32]byte
	b.putRecord(payload[:], req)
	callerKind, callerValue := packParty(caller.Identity)
	if caller.Identity.IsWithheld() {
		callerKind, callerValue = withheldParty, 0
	}
	calleeKind, calleeValue := packParty(callee)
	payload[flagsAt] = byte(min(caller.Proof, sipmsg.Signed)) | callerKind<<callerShift | calleeKind<<calleeShift
	binary.BigEndian.PutUint64(payload[callerAt:], callerValue)
	binary.BigEndian.PutUint64(payload[calleeAt:], calleeValue)

	var space [maxPartiesSize]byte
	parties := space[:0]
	for _, party := range [...]struct {
		kind byte
		text string
	}{{callerKind, caller.Identity.String()}, {calleeKind, callee.String()}} {
		if party.kind == digestParty && len(parties)+len(party.text) < maxPartiesSize {
			parties = append(append(parties, party.text...), '\n')
		}
	}
	if len(parties) > 0 {
		dst = append(b.config.Keys.Seal(dst, partiesPurpose, parties, b.tenant...), '/')
	}
	return b.config.Keys.SealShort(dst, appealPurpose, payload, b.tenant...)
}

func (b *Blocker) openAppealReference(reference string) (Record, error) {
	payload, err := b.config.Keys.OpenShort(appealPurpose, reference, b.tenant...)
	if err != nil {
		return Record{}, err
	}
	record, flags := readRecord(payload[:], reference), payload[flagsAt]
	record.Proof = sipmsg.Proof(flags & twoBits)
	record.Caller = unpackParty(flags>>callerShift&twoBits, binary.BigEndian.Uint64(payload[callerAt:]))
	record.Callee = unpackParty(flags>>calleeShift&twoBits, binary.BigEndian.Uint64(payload[calleeAt:]))
	return record, nil
}

// nameParties replaces a record's aliases by the identities in a link's other token. Only one that
// has the right digest counts, so another call's token changes nothing.
func (b *Blocker) nameParties(record *Record, token string) {
	parties, err := b.config.Keys.Open(nil, partiesPurpose, token, b.tenant...)
	if err != nil {
		return
	}
	for line := range strings.Lines(string(parties)) {
		id, err := sipmsg.ParseIdentity(strings.TrimSuffix(line, "\n"))
		for _, party := range []*sipmsg.Identity{&record.Caller, &record.Callee} {
			if err == nil && *party == Alias(id) {
				*party = id
			}
		}
	}
}
