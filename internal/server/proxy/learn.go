package proxy

import (
	"encoding/binary"
	"errors"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// statusUnwanted is the callee's word that a call is spam (RFC 8197).
const statusUnwanted = 607

// learn tells the learner of a new INVITE that was refused.
func (t *transaction) learn(code int) {
	attempt := t.attempt
	// After these the same call comes again, with credentials or a longer session timer.
	if t.attempt = nil; attempt != nil && code != 401 && code != 407 && code != 422 {
		t.proxy.config.Learner.Ended(*attempt, sipmsg.Ending{Status: code, Reported: code == statusUnwanted})
	}
}

// learnOfBye tells the learner of a conversation's end, and reports whether that changed the dialog.
func (p *Proxy) learnOfBye(bye sipmsg.Request, at *place) bool {
	if p.config.Learner == nil || len(at.attempt) == 0 || at.reported || !at.confirmed {
		return false
	}
	at.reported = true
	if attempt, ok := unpackAttempt(at.attempt); ok {
		unwanted := at.fromCallee && slices.ContainsFunc(sipmsg.Reasons(bye), func(r sipmsg.Reason) bool {
			return r.Cause == statusUnwanted && strings.EqualFold(r.Protocol, "SIP")
		})
		p.config.Learner.Ended(attempt, sipmsg.Ending{Status: 200, Duration: max(time.Since(at.since), time.Millisecond), Reported: unwanted})
	}
	return true
}

// packAttempt writes what a learner needs in about 50 bytes.
func packAttempt(a *sipmsg.Attempt) []byte {
	if a == nil {
		return nil
	}
	buf := append(make([]byte, 0, 96), flags(a.Outward, errors.Is(a.Caller.SignatureErr, sipmsg.ErrValidationFailed)), byte(min(max(a.Score, 0), 100)))
	buf = binary.AppendUvarint(buf, uint64(a.Time.UnixMilli()))
	buf = appendIdentity(appendText(appendText(appendText(buf, a.Attestation), a.Route), a.Domain[:min(len(a.Domain), 64)]), a.Callee)
	buf = append(appendIdentity(buf, a.Caller.Identity), byte(a.Caller.Proof))
	for _, other := range a.Others {
		// A caller who piles up identities must not push the first one out of the token.
		if more := append(appendIdentity(buf, other.Identity), byte(other.Proof)); len(more) <= maxAttempt {
			buf = more
		}
	}
	return buf
}

func unpackAttempt(packed []byte) (a sipmsg.Attempt, ok bool) {
	in := unpacker{rest: packed}
	bits := in.number()
	a.Outward, a.Score = bits&1 != 0, int(in.number())
	a.Time = time.UnixMilli(int64(in.number()))
	a.Attestation, a.Route, a.Domain, a.Callee = string(in.bytes()), string(in.bytes()), string(in.bytes()), in.identity()
	a.Caller = sipmsg.Caller{Identity: in.identity(), Proof: sipmsg.Proof(in.number())}
	if bits&2 != 0 {
		a.Caller.SignatureErr = sipmsg.ErrValidationFailed
	}
	for len(in.rest) > 0 && !in.short {
		a.Others = append(a.Others, sipmsg.Caller{Identity: in.identity(), Proof: sipmsg.Proof(in.number())})
	}
	return a, !in.short
}

// appendIdentity writes a global number as a number, and anything else as 0 and its text.
func appendIdentity(buf []byte, id sipmsg.Identity) []byte {
	text := id.String()
	if digits, global := strings.CutPrefix(text, "+"); global && !strings.HasPrefix(digits, "0") {
		if number, err := strconv.ParseUint(digits, 10, 64); err == nil {
			return binary.AppendUvarint(buf, number)
		}
	}
	return appendText(append(buf, 0), text)
}

func (u *unpacker) identity() (id sipmsg.Identity) {
	text := strconv.AppendUint([]byte{'+'}, u.number(), 10)
	if string(text) == "+0" {
		text = u.bytes()
	}
	_ = id.UnmarshalText(text) // one that no longer reads stays zero
	return id
}
