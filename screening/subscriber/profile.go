package subscriber

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard"
)

// A profile is a subscriber's settings, ready to judge with.
type profile struct {
	sketch   sketch
	settings Settings
	lists    atomic.Pointer[lists] // nil if there are no entries
}

// lists hold the entries that count until the first of them expires.
type lists struct {
	allow, block *sipguard.List
	until        time.Time // zero if none expires
}

func newProfile(settings Settings, now time.Time) *profile {
	p := &profile{sketch: newSketch(settings.Allow, settings.Block), settings: settings}
	if len(settings.Allow)+len(settings.Block) > 0 {
		p.compile(now)
	}
	return p
}

func (p *profile) listsAt(now time.Time) (allow, block *sipguard.List) {
	l := p.lists.Load()
	if l == nil {
		return nil, nil
	}
	if !l.until.IsZero() && !now.Before(l.until) {
		l = p.compile(now)
	}
	return l.allow, l.block
}

func (p *profile) compile(now time.Time) *lists {
	l := new(lists)
	l.allow, l.block = l.take(p.settings.Allow, now), l.take(p.settings.Block, now)
	p.lists.Store(l)
	return l
}

// take returns a list of the entries that count, and brings l.until forward to their first expiry.
func (l *lists) take(entries []Entry, now time.Time) *sipguard.List {
	var texts []string
	for _, entry := range counting(entries, now) {
		texts = append(texts, entry.Text)
		if !entry.Expires.IsZero() && (l.until.IsZero() || entry.Expires.Before(l.until)) {
			l.until = entry.Expires
		}
	}
	if len(texts) == 0 {
		return nil
	}
	list, err := sipguard.NewList(texts...)
	if err != nil {
		// Only a store that something else wrote to can hold a bad entry. The others still count.
		list, _ = sipguard.NewList(slices.DeleteFunc(texts, isBadEntry)...)
	}
	return list
}

func isBadEntry(text string) bool {
	_, err := sipguard.NewList(text)
	return err != nil
}

func counting(entries []Entry, now time.Time) []Entry {
	return slices.DeleteFunc(append([]Entry{}, entries...), func(e Entry) bool { return !e.countsAt(now) })
}
