package relay

import (
	"crypto/sha256"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/sipmsg"
)

// A Key names a permission by the translation that it is for (RFC 5360, Section 5.4).
type Key struct {
	Target    sipmsg.Identity // the zero value stands for any target
	Recipient sipmsg.Identity
	Sender    sipmsg.Identity // the zero value stands for any sender
}

// An ID is a [Key] in a fixed size, for a store's index. It is no secret.
type ID [16]byte

// ID returns the first half of the SHA-256 of target, recipient and sender, each followed by a
// line feed.
func (k Key) ID() ID {
	var space [192]byte
	text := space[:0]
	for _, id := range [...]sipmsg.Identity{k.Target, k.Recipient, k.Sender} {
		text = append(append(text, id.String()...), '\n')
	}
	sum := sha256.Sum256(text)
	return ID(sum[:])
}

// A Permission is what a [Store] holds about one [Key]. Nothing in it is enough to make a URI
// that grants or denies. A time that does not apply is zero.
type Permission struct {
	Key

	// Owner is who added the recipient.
	Owner sipmsg.Identity

	// URI is the address that was asked. Requests go there and to no other spelling of Recipient,
	// since another host or parameter could lead to somebody who never agreed.
	URI sipmsg.URI

	State consent.State

	// Removed marks a denial that is kept after its recipient was taken off the list. It also
	// marks a grant that may have ended only by a wrong clock, and is kept until AskAt.
	Removed bool

	// Nonce is drawn when a recipient is added. Only a URI that carries it can grant.
	Nonce [16]byte

	// AskAt is when to send the next request for permission. A node that is sending one keeps
	// this a few seconds ahead, so that another takes over if it dies.
	AskAt time.Time

	// Expires is when the permission lapses unless its recipient answers.
	Expires time.Time

	// Until is when the registration that it serves ends.
	Until time.Time

	// Version changes with each write, and is never 0 in a store.
	Version int64
}

// LogValue leaves the nonce out.
func (p Permission) LogValue() slog.Value {
	return slog.GroupValue(slog.String("state", string(p.State)), slog.String("owner", p.Owner.String()),
		slog.String("target", p.Target.String()), slog.String("recipient", p.Recipient.String()))
}

// Due returns the earliest of AskAt, Expires and Until, or the zero time if none applies.
// For a grant that is Removed, only AskAt applies.
func (p *Permission) Due() time.Time {
	if p.isSetAside() {
		return p.AskAt
	}
	var due time.Time
	for _, t := range [...]time.Time{p.AskAt, p.Expires, p.Until} {
		if !t.IsZero() && (due.IsZero() || t.Before(due)) {
			due = t
		}
	}
	return due
}

// Unanswered reports whether the state is pending or waiting.
func (p *Permission) Unanswered() bool {
	return p.State == consent.Pending || p.State == consent.Waiting
}

// listed reports whether the recipient is still part of the translation logic. Readers ask this
// themselves, so that nothing depends on how soon a lapsed permission is deleted.
func (p *Permission) listed(now time.Time) bool {
	return (!p.Removed || p.isSetAside()) && !reached(p.Expires, now) && !reached(p.Until, now)
}

func (p *Permission) isSetAside() bool { return p.Removed && p.State == consent.Granted }

func (p *Permission) isBinding() bool { return !p.Until.IsZero() }

func reached(t, now time.Time) bool { return !t.IsZero() && !now.Before(t) }
