package sipgocall

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// lines is the one way to cut a description, so that what rewrites it sees what was parsed.
func lines(description []byte) []string {
	all := strings.FieldsFunc(string(description), func(r rune) bool { return r == '\r' || r == '\n' })
	for i, line := range all {
		all[i] = strings.TrimLeftFunc(line, unicode.IsSpace)
	}
	return all
}

func joinLines(all []string) []byte { return []byte(strings.Join(all, "\r\n") + "\r\n") }

func isOrigin(line string) bool { return strings.HasPrefix(line, "o=") }

// stamp returns another party's description as the next of ours in this dialog. The peer must see
// one o= line throughout, whose version rises by one with each change (RFC 3264, Section 8).
// Preconditions are left out: they were met before the call was answered.
func (d *dialog) stamp(description []byte) []byte {
	if description == nil {
		return nil
	}
	d.lock.Lock()
	defer d.lock.Unlock()
	next, last := slices.DeleteFunc(lines(description), isPrecondition), lines(d.sent)
	at, was := slices.IndexFunc(next, isOrigin), slices.IndexFunc(last, isOrigin)
	if at >= 0 && was >= 0 {
		next[at] = last[was]
		if fields := strings.Fields(last[was]); len(fields) > 2 && !slices.Equal(next, last) {
			version, _ := strconv.ParseUint(fields[2], 10, 64) // at worst it starts again from 0
			fields[2] = strconv.FormatUint(version+1, 10)
			next[at] = strings.Join(fields, " ")
		}
	}
	d.sent = joinLines(next)
	return d.sent
}

func (d *dialog) lastSent() []byte {
	d.lock.Lock()
	defer d.lock.Unlock()
	return d.sent
}

// agrees reports whether a party that was told one description needs no telling of the other: each
// stream that the new one keeps goes to the same place, in the same directions, under the same key.
func agrees(told, now []byte) bool {
	before, _ := parseDescription(told) // what cannot be read has no streams
	after, _ := parseDescription(now)
	return slices.EqualFunc(before, after, func(a, b proposal) bool {
		x, y := a.terms, b.terms
		return b.name.Port.Value == 0 || a.name.Port.Value == b.name.Port.Value && x.peer == y.peer && x.key.Same(y.key) &&
			x.peerSends == y.peerSends && x.peerReceives == y.peerReceives
	})
}
