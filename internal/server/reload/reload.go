// Package reload holds the files that an example server reads at its start, and again at each SIGHUP.
package reload

import (
	"log/slog"
	"sync/atomic"

	"github.com/sipguard/sipguard/internal/server/statedir"
)

// Files are read one by one, so that a mistake in one does not hold back the others. The zero value
// has none. It is not safe for concurrent use.
type Files struct{ files []file }

type file struct {
	flag string
	load func() error
}

// Add has load called at each reload. If it fails, it must leave in force what it read before.
func (f *Files) Add(flag string, load func() error) {
	f.files = append(f.files, file{flag, load})
}

// Load is like [Files.Add], but also calls load now. Its error names the flag.
func (f *Files) Load(flag string, load func() error) error {
	f.Add(flag, load)
	return statedir.InFlag(flag, load())
}

// Value loads what read returns. The function that it returns gives the latest that was read without
// an error, and is safe for concurrent use.
func Value[T any](f *Files, flag string, read func() (T, error)) (func() T, error) {
	var latest atomic.Pointer[T]
	err := f.Load(flag, func() error {
		value, err := read()
		if err == nil {
			latest.Store(&value)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return func() T { return *latest.Load() }, nil
}

// Reload reads every file again, logs each failure, and returns their number.
func (f *Files) Reload(logger *slog.Logger) (failures int) {
	for _, file := range f.files {
		if err := file.load(); err != nil {
			failures++
			logger.Error("reload failed, keeping the old content", "flag", file.flag, "error", err)
		}
	}
	return failures
}
