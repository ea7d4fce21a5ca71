package intake

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

const (
	foldPeriod = 10 * time.Second
	foldBurst  = 5
)

// A Folder is a slog.Handler that lets five warnings or errors with the same message through in ten
// seconds. The last of the others follows when that time is over, with their number as "repeated".
// The messages must be constants.
type Folder struct {
	slog.Handler
	*folds
}

type folds struct {
	mu        sync.Mutex
	byMessage map[string]*fold
}

type fold struct {
	since   time.Time
	count   int
	last    slog.Record
	handler slog.Handler
}

// Fold returns a Folder in front of logger, which may be nil. Call [Folder.Flush] now and then.
func Fold(logger *slog.Logger) Folder {
	f := Folder{Handler: slog.DiscardHandler, folds: &folds{byMessage: map[string]*fold{}}}
	if logger != nil {
		f.Handler = logger.Handler()
	}
	return f
}

// Handle writes a record, or counts it.
func (f Folder) Handle(ctx context.Context, record slog.Record) error {
	if record.Level >= slog.LevelWarn && f.holds(record) {
		return nil
	}
	return f.Handler.Handle(ctx, record)
}

func (f Folder) holds(record slog.Record) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	lines := f.byMessage[record.Message]
	if lines == nil {
		lines = &fold{since: record.Time}
		f.byMessage[record.Message] = lines
	}
	if lines.count++; lines.count > foldBurst {
		lines.last, lines.handler = record.Clone(), f.Handler
	}
	return lines.count > foldBurst
}

// WithAttrs returns a handler that shares the counts.
func (f Folder) WithAttrs(attrs []slog.Attr) slog.Handler {
	return Folder{f.Handler.WithAttrs(attrs), f.folds}
}

// WithGroup returns a handler that shares the counts.
func (f Folder) WithGroup(name string) slog.Handler {
	return Folder{f.Handler.WithGroup(name), f.folds}
}

// Flush ends the periods that are over at now.
func (f Folder) Flush(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for message, lines := range f.byMessage {
		if now.Sub(lines.since) < foldPeriod {
			continue
		}
		if delete(f.byMessage, message); lines.count > foldBurst {
			lines.last.AddAttrs(slog.Int("repeated", lines.count-foldBurst))
			_ = lines.handler.Handle(context.Background(), lines.last) // as slog itself ignores it
		}
	}
}
