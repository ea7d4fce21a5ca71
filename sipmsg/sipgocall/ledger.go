package sipgocall

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/storage/atomicfile"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	entryVersion = 1
	entrySuffix  = ".call"

	// resumeDelay is time for the server to open its sockets, before a resumed call sends on them.
	resumeDelay = 8 * time.Second
)

// An entry is a joined call as it is kept in [BridgeConfig.Dir].
type entry struct {
	Version int         `json:"version"`
	Caller  savedDialog `json:"caller"`
	Callee  savedDialog `json:"callee"`
	Relayed bool        `json:"relayed,omitempty"`

	// Attempt is read apart, so that one that is broken does not cost the call.
	Attempt json.RawMessage `json:"attempt,omitempty"`
	Started time.Time       `json:"started,omitzero"`
}

// A ledger is the file of one conversation.
type ledger struct {
	stale   atomic.Bool
	attempt json.RawMessage // for the next process's learner, or nil

	mu      sync.Mutex
	path    string // "" while nothing is to be written
	written []byte
}

// save leaves the work to whoever is writing already, so that a flood of requests does not queue for the disk.
func (v *conversation) save() {
	l := &v.ledger
	for l.stale.Store(true); l.stale.Load() && l.mu.TryLock(); l.mu.Unlock() {
		l.stale.Store(false)
		v.write()
	}
}

// write puts the conversation on disk, if it has changed. The call goes on if that fails. The
// caller holds the ledger's lock.
func (v *conversation) write() {
	l := &v.ledger
	if l.path == "" {
		return
	}
	data, err := json.Marshal(entry{entryVersion, v.caller.saved(), v.callee.saved(), v.relay != nil, l.attempt, v.started})
	if err == nil && !slices.Equal(data, l.written) {
		err = atomicfile.Write(l.path, data, 0o600) // the descriptions may hold keys of SRTP
	}
	if err != nil {
		v.bridge.dirFailed("joined call not saved: a restart may end it", slog.String("call_id", v.caller.callID), err)
		return
	}
	l.written = data
}

// closeLedger ends the writing, and reports whether there is a file for the next process to resume.
func (v *conversation) closeLedger(keep bool) (kept bool) {
	l := &v.ledger
	l.mu.Lock()
	defer l.mu.Unlock()
	if keep {
		v.write()
	}
	path := l.path
	if l.path = ""; path == "" || keep {
		return path != "" && l.written != nil
	}
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		v.bridge.dirFailed("ended call not removed", slog.String("call_id", v.caller.callID), err)
	}
	return false
}

func (b *Bridge) dirFailed(message string, which slog.Attr, err error) {
	b.dirErrors.Add(1)
	b.agent.config.Logger.Warn(message, which, "error", err)
}

// resumeAll takes up the calls that an earlier process left. A file that cannot be read costs only its own call.
func (b *Bridge) resumeAll() error {
	if err := os.MkdirAll(b.config.Dir, 0o700); err != nil {
		return err
	}
	files, err := os.ReadDir(b.config.Dir)
	for _, file := range files {
		if path := filepath.Join(b.config.Dir, file.Name()); strings.HasSuffix(path, entrySuffix) {
			if err := b.resume(path); err != nil {
				b.dirFailed("joined call not resumed", slog.String("file", path), err)
			}
		}
	}
	return err
}

func (b *Bridge) resume(path string) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var e entry
	if err := json.Unmarshal(data, &e); err != nil {
		return err
	}
	if e.Version != entryVersion {
		return fmt.Errorf("its version is %d, not %d", e.Version, entryVersion)
	}
	v, turn := b.newConversation(nil, nil), make(chan struct{}, 1)
	if v.caller, err = e.Caller.restore(v, turn); err != nil {
		return err
	}
	if v.callee, err = e.Callee.restore(v, turn); err != nil {
		return err
	}
	v.ledger.path, v.ledger.written, v.ledger.attempt = path, data, e.Attempt
	v.started, v.ended = e.Started, v.reportResumed
	b.joined.Add(1)
	close(v.ready)
	for _, d := range []*dialog{v.caller, v.callee} {
		// A refresh may be overdue, or a party may have hung up while nobody listened.
		first := d.check
		if e.Relayed {
			first = func(context.Context) { v.finish(nil, nil) } // its audio ended with that process
		}
		d.lock.Lock()
		d.watch.timer = time.AfterFunc(spread(min(resumeDelay, d.patience())), func() { b.agent.background(first) })
		d.lock.Unlock()
		b.agent.register(d)
	}
	if !e.Relayed {
		v.save() // the numbers that were set aside are now in use
	}
	return nil
}

// reportResumed stands in for the function that Join got in an earlier process.
func (v *conversation) reportResumed(ending sipmsg.Ending) {
	if v.left.Load() || v.started.IsZero() {
		return
	}
	var attempt sipmsg.Attempt
	if learner := v.bridge.config.Learner; learner != nil && json.Unmarshal(v.ledger.attempt, &attempt) == nil {
		learner.Ended(attempt, ending)
	}
	v.agent.config.Logger.Info("joined call ended", "call_id", v.caller.callID, "duration", ending.Duration, "reported", ending.Reported)
}
