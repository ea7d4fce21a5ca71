package sipguard

import (
	"fmt"
	"os"
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
)

// A List is a set of callers: identities, and number prefixes such as "+1900*". A lookup takes the
// same few steps however long the list is.
//
// The zero value is empty. A List is safe for concurrent use, also while it is being replaced.
type List struct {
	set atomic.Pointer[callerSet]
}

// NewList returns a list of entries. An entry is one of these:
//
//	+1 (202) 555-0100    a number, with + and its country code
//	+1900*               every number that starts so
//	sip:bob@example.net  a sip, sips or tel URI
//	sip:*@example.net    everyone at that host
//	anonymous            every caller who withholds their number
//	!+19005550100        an exception to a wider entry
func NewList(entries ...string) (*List, error) {
	set := new(callerSet)
	for i, entry := range entries {
		if err := set.addEntry(entry); err != nil {
			return nil, fmt.Errorf("sipguard: list entry %d: %w", i+1, err)
		}
	}
	return listOf(set), nil
}

// ParseList reads a file with one entry a line, in which # starts a comment. It may be UTF-8 or
// UTF-16 with any line ends, or one column that a spreadsheet saved. A line that makes no sense is
// an error that gives its number and wraps [sipmsg.ErrMalformed].
func ParseList(data []byte) (*List, error) {
	return parseList("list", data)
}

// LoadList is [ParseList] for the file at path.
func LoadList(path string) (*List, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("sipguard: %w", err)
	}
	return parseList(path, data)
}

func parseList(name string, data []byte) (*List, error) {
	text, err := textfile.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("sipguard: %s: %w", name, err)
	}
	set := new(callerSet)
	for number, line := range textfile.Lines(text) {
		if entry := listline.Entry(line); entry != "" {
			if err := set.addEntry(entry); err != nil {
				return nil, fmt.Errorf("sipguard: %s: line %d: %w", name, number, err)
			}
		}
	}
	return listOf(set), nil
}

func listOf(set *callerSet) *List {
	list := new(List)
	list.set.Store(set)
	return list
}

// Replace gives l the entries that other has now, all at once. Nil empties it.
func (l *List) Replace(other *List) {
	l.set.Store(other.current())
}

// Reload replaces l with the file at path. After an error, l is as it was.
func (l *List) Reload(path string) error {
	fresh, err := LoadList(path)
	if err == nil {
		l.Replace(fresh)
	}
	return err
}

// Contains reports whether the list has the identity, or a prefix of its number. A nil list has
// nobody.
func (l *List) Contains(id sipmsg.Identity) bool {
	set := l.current()
	return set != nil && set.find(id) == listed
}

// Stops reports whether the list, as a block list, has any identity that the call presents with at
// least that proof.
func (l *List) Stops(a *sipmsg.Attempt, least sipmsg.Proof) bool {
	set := l.current()
	if set == nil {
		return false
	}
	var found standing
	if a.Caller.Proof >= least {
		found = set.find(a.Caller.Identity)
	}
	spared := found == excepted
	for _, other := range a.Others {
		// An exception spares the caller's other spellings, but no other number that they show.
		if found != listed && other.Proof >= least && (!spared || other.Identity.IsNumber()) {
			found = set.find(other.Identity)
		}
	}
	return found == listed || !spared && least == sipmsg.Claimed && set.domains[a.Domain] == listed
}

// Admits reports whether the list, as an allow list, has the call's best-proved identity.
func (l *List) Admits(a *sipmsg.Attempt) bool {
	set := l.current()
	if set == nil {
		return false
	}
	found := set.find(a.Caller.Identity)
	return found == listed || found == unlisted && a.Caller.Proof == sipmsg.Claimed && set.domains[a.Domain] == listed
}

// Len returns the number of different entries.
func (l *List) Len() int {
	set := l.current()
	if set == nil {
		return 0
	}
	return set.len()
}

func (l *List) current() *callerSet {
	if l == nil {
		return nil
	}
	return l.set.Load()
}
