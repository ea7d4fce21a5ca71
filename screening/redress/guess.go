package redress

import (
	"context"
	"errors"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/sipguard/sipguard/jwscard"
)

// A guess that was posted is remembered in memory, so that its page goes on looking like that of an
// appeal that waits.
const (
	maxGuesses = 50_000
	guessLife  = 30 * 24 * time.Hour
)

// guessID returns the id that the appeal of a link would have.
func guessID(r *http.Request) string {
	reference, _, _ := strings.Cut(path.Base(r.URL.Path), ".")
	return idOf(reference)
}

// find returns the appeal of a page. A guess asks the store too, and so takes as long and fails alike.
func (d *Desk) find(r *http.Request, record jwscard.Record) (Appeal, error) {
	if record.Reference != "" {
		return d.Get(r.Context(), idOf(record.Reference))
	}
	return d.findGuess(r.Context(), guessID(r))
}

func (d *Desk) findGuess(ctx context.Context, id string) (Appeal, error) {
	if _, err := d.Get(ctx, id); err != nil && !errors.Is(err, ErrNotFound) {
		return Appeal{}, err
	}
	d.postsMu.Lock()
	defer d.postsMu.Unlock()
	if posted, _ := d.guesses.Get(id, d.now()); posted == 0 {
		return Appeal{}, ErrNotFound
	}
	return Appeal{State: Pending}, nil
}

// fileGuess answers as [Desk.File] does, and stores nothing.
func (d *Desk) fileGuess(ctx context.Context, id string) (Appeal, error) {
	if known, err := d.findGuess(ctx, id); !errors.Is(err, ErrNotFound) {
		return known, err
	}
	if d.isFull() {
		return Appeal{}, ErrFull
	}
	d.postsMu.Lock()
	defer d.postsMu.Unlock()
	d.guesses.Count(id, d.now(), guessLife)
	return Appeal{State: Pending}, nil
}
