package subscriber

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/upkeep"
	"github.com/sipguard/sipguard/screening/listfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// maxTextBytes bounds a subscriber's identity and each entry.
const maxTextBytes = 256

// A Book holds one tenant's subscribers. It is a [sipguard.Step], and is safe for concurrent use.
type Book struct {
	config Config
	store  Store

	mu       sync.RWMutex
	profiles map[sipmsg.Identity]*profile

	turn     upkeep.Turn
	revision int64 // the last that was read from the store; guarded by turn
	syncing  upkeep.Job
}

// New returns an empty book. Call [Book.Sync] before the first call, to read the store.
func New(store Store, config Config) (*Book, error) {
	if setting.IsNil(store) {
		return nil, errors.New("subscriber: the store is nil")
	}
	if err := config.complete(); err != nil {
		return nil, err
	}
	return &Book{config: config, store: store, profiles: map[sipmsg.Identity]*profile{}, turn: upkeep.NewTurn()}, nil
}

// Get returns the settings that are in force: the level is never LevelDefault, the lists are never
// nil, and no entry has expired.
func (b *Book) Get(id sipmsg.Identity) Settings {
	var settings Settings
	if p := b.find(id); p != nil {
		settings = p.settings
	}
	return b.inForce(settings)
}

func (b *Book) inForce(s Settings) Settings {
	now := b.config.Now()
	return Settings{cmp.Or(s.Level, b.config.DefaultLevel), s.Anonymous, counting(s.Allow, now), counting(s.Block, now)}
}

// Set replaces a subscriber's settings. When it returns they are durable, and in force on this
// node. The error wraps [ErrInvalid] if they are at fault, and then nothing has changed.
func (b *Book) Set(ctx context.Context, id sipmsg.Identity, settings Settings) error {
	settings, err := b.respell(id, settings)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	id = id.Clone()
	return b.turn.Take(ctx, func(ctx context.Context) error {
		if err := b.store.Put(ctx, id, settings); err != nil {
			return fmt.Errorf("subscriber: %w", err)
		}
		b.apply(id, settings)
		return nil
	})
}

// respell checks settings, and returns a copy with each entry in its one spelling.
func (b *Book) respell(id sipmsg.Identity, s Settings) (_ Settings, err error) {
	switch {
	case id.IsZero() || !isPlain(id.String()):
		return Settings{}, fmt.Errorf("the subscriber %.64q is not 1 to %d bytes of text", id, maxTextBytes)
	case s.Level > LevelBlock:
		return Settings{}, fmt.Errorf("%v is not a level", s.Level)
	case s.Anonymous > AnonymousReject:
		return Settings{}, fmt.Errorf("%v is neither pass nor reject", s.Anonymous)
	}
	if s.Allow, err = b.respellList("allow", s.Allow); err != nil {
		return Settings{}, err
	}
	s.Block, err = b.respellList("block", s.Block)
	return s, err
}

func (b *Book) respellList(name string, entries []Entry) (spelt []Entry, err error) {
	if len(entries) > b.config.MaxEntries {
		return nil, fmt.Errorf("%s has %d entries, and may have %d", name, len(entries), b.config.MaxEntries)
	}
	for i, entry := range entries {
		if entry.Text, err = listfile.ParseEntry(entry.Text, b.config.Plan); err != nil {
			return nil, fmt.Errorf("%s, entry %d: %w", name, i+1, err)
		}
		if entry.Expires = entry.Expires.UTC(); !isPlain(entry.Text) || entry.Expires.Year() > 9999 {
			return nil, fmt.Errorf("%s, entry %d: it is longer than %d bytes, or ends after the year 9999", name, i+1, maxTextBytes)
		}
		spelt = append(spelt, entry)
	}
	return spelt, nil
}

func isPlain(text string) bool {
	return len(text) <= maxTextBytes && utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
}

func (b *Book) find(id sipmsg.Identity) *profile {
	b.mu.RLock()
	defer b.mu.RUnlock()
	return b.profiles[id]
}

func (b *Book) apply(id sipmsg.Identity, settings Settings) {
	p := newProfile(settings, b.config.Now())
	b.mu.Lock()
	defer b.mu.Unlock()
	if settings.isDefault() {
		delete(b.profiles, id)
	} else {
		b.profiles[id] = p
	}
}
