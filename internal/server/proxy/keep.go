package proxy

import (
	"errors"
	"time"

	"github.com/sipguard/sipguard/internal/adapter/intake"
)

const (
	// These bound what a caller can have written, and what waits for a slow disk.
	maxNames     = 512
	maxUnwritten = 10_000

	// Notes that come within writePause of a write share the next one.
	writePause = 50 * time.Millisecond
)

// keeper takes notes to the dialog file, so that nobody waits for the disk with the gate locked.
type keeper struct {
	file      dialogFile // for writeNotes alone
	unwritten []note
	wake      chan struct{} // nil with no file
}

// keep stores a dialog whose tokens no longer suffice, because an end sends none or has moved.
// The calls that the program answers itself end with it, and are left out.
func (p *Proxy) keep(at *place) {
	if !at.confirmed || at.ended || at.sides[caller].flow.Transport == loopback || at.sides[callee].flow.Transport == loopback {
		return
	}
	at.kept = true
	p.dialogs.put(at.key, &at.dialog, intake.ID{})
	p.queueNote(note{dialog: at.dialog, names: at.names})
}

// endDialog takes a dialog out of the table and the file.
func (p *Proxy) endDialog(at *place) {
	if p.dialogs.end(at.key); at.kept {
		p.queueNote(note{dialog: at.dialog, names: at.names, ended: true})
	}
}

func (p *Proxy) queueNote(n note) {
	switch k := &p.keeper; {
	case k.wake == nil || len(n.names.callID)+len(n.names.callerTag)+len(n.names.calleeTag) > maxNames:
	case len(k.unwritten) >= maxUnwritten:
		p.failedToKeep(errors.New("the disk is too slow"))
	default:
		n.written = time.Now()
		k.unwritten = append(k.unwritten, n)
		select {
		case k.wake <- struct{}{}:
		default:
		}
	}
}

func (p *Proxy) failedToKeep(err error) {
	p.stats.DialogFileErrors++
	p.gate.Logger.Warn("the dialog file has failed: calls go on, but those that ignore Record-Route may not outlive a restart", "error", err)
}

// restoreDialogs fills the table from the file.
func (p *Proxy) restoreDialogs() {
	p.keeper = keeper{file: dialogFile{path: p.config.DialogFile, keys: p.config.Keys}, wake: make(chan struct{}, 1)}
	notes, err := p.keeper.file.tidy()
	if err != nil {
		p.failedToKeep(err)
	}
	for _, n := range notes {
		p.dialogs.put(p.dialogs.key(n.names, n.outward), &n.dialog, intake.ID{})
	}
}

// writeNotes keeps the file until the proxy ends.
func (p *Proxy) writeNotes() {
	for last := false; !last; time.Sleep(writePause) {
		select {
		case <-p.keeper.wake:
		case <-p.life.Done():
			last = true
		}
		var notes []note
		if p.locked(func() { notes, p.keeper.unwritten = p.keeper.unwritten, nil }); len(notes) == 0 {
			continue
		}
		if err := p.keeper.file.add(notes); err != nil {
			p.locked(func() { p.failedToKeep(err) })
		}
	}
}
