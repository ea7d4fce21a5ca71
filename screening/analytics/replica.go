package analytics

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync"
	"time"
)

// A machine is a state that changes only by events, so that whoever has the events has the state.
type machine interface {
	replay(events []byte) error
	snapshot() []byte
	restore(state []byte) error
}

const (
	version    = 1         // the first byte of a record, and of an emergency log's checkpoint
	headerSize = 1 + 8 + 4 // of a record: the version, the node that wrote it, and its count there

	syncInterval = 250 * time.Millisecond
	syncTimeout  = 30 * time.Second
	lastTimeout  = 3 * time.Second // for the exchange at shutdown
	maxPending   = 8 << 20         // bytes of events that wait for the store; only urgent ones get the second half
	leastLog     = 1 << 20         // bytes of records that are not worth a checkpoint
)

var errVersion = errors.New("written by a later release, or by another program")

// A replica keeps a machine in step with a store, away from the call path.
type replica struct {
	name    string
	store   Store
	machine machine
	logger  *slog.Logger
	wake    chan struct{}

	mu                sync.Mutex
	pending           codec
	failures, dropped int64

	syncing           sync.Mutex // for the rest
	node, position    uint64
	sent              uint32
	unsent            []byte
	logged, stateSize int // the bytes of records since the checkpoint, and of that
	reseed, down      bool
}

func newReplica(name string, store Store, m machine, logger *slog.Logger) *replica {
	logger = cmp.Or(logger, slog.New(slog.DiscardHandler))
	return &replica{name: name, store: store, machine: m, logger: logger, wake: make(chan struct{}, 1), node: rand.Uint64()}
}

// publish queues an event that the machine has applied already. An urgent one leaves at once.
func (r *replica) publish(write func(*codec), urgent bool) {
	r.mu.Lock()
	if size := len(r.pending.data); size < maxPending/2 || urgent && size < maxPending {
		write(&r.pending)
	} else {
		r.dropped++
	}
	r.mu.Unlock()
	if urgent {
		select {
		case r.wake <- struct{}{}:
		default:
		}
	}
}

func (r *replica) count(stats *Stats) {
	r.mu.Lock()
	defer r.mu.Unlock()
	stats.Failures += r.failures
	stats.Dropped += r.dropped
}

// run logs its failures. What it cannot send at the end is lost, which is no reason to fail a shutdown.
func (r *replica) run(ctx context.Context) {
	ticker := time.NewTicker(syncInterval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		_ = r.sync(ctx)
		select {
		case <-ticker.C:
		case <-r.wake:
		case <-ctx.Done():
		}
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastTimeout)
	defer cancel()
	r.syncing.Lock()
	defer r.syncing.Unlock()
	if err := r.send(last); err != nil {
		r.logger.Warn("the latest events were not stored", "store", r.name, "error", err)
	}
}

func (r *replica) sync(ctx context.Context) error {
	r.syncing.Lock()
	defer r.syncing.Unlock()
	ctx, cancel := context.WithTimeout(ctx, syncTimeout)
	defer cancel()
	err := r.exchange(ctx)
	switch {
	case errors.Is(ctx.Err(), context.Canceled):
	case err != nil:
		r.mu.Lock()
		r.failures++
		r.mu.Unlock()
		if !r.down {
			r.logger.Warn("the store fails; calls go on with what this node knows", "store", r.name, "error", err)
		}
		r.down = true
	case r.down:
		r.down = false
		r.logger.Info("the store is back", "store", r.name)
	}
	if err != nil {
		return fmt.Errorf("analytics: the store: %w", err)
	}
	return nil
}

func (r *replica) exchange(ctx context.Context) error {
	// Reading comes first, since a store that has lost its data shows that by a log that is too short.
	// One that is full can still be read, and only a checkpoint makes room in it.
	if err := r.receive(ctx); err != nil {
		return err
	}
	unsent := r.send(ctx)
	if !r.reseed && r.logged < max(leastLog, r.stateSize) {
		return unsent
	}
	if r.reseed { // a checkpoint needs a record to stand for
		unsent = errors.Join(unsent, r.append(ctx, nil))
	}
	if err := r.receive(ctx); err != nil {
		return err
	}
	state := r.machine.snapshot()
	if err := r.store.Checkpoint(ctx, r.position, state); err != nil {
		return err
	}
	r.logged, r.stateSize, r.reseed = 0, len(state), r.reseed && unsent != nil
	return unsent
}

// append makes a record that differs from every other, except from its own second try.
func (r *replica) append(ctx context.Context, events []byte) error {
	header := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint64([]byte{version}, r.node), r.sent)
	err := r.store.Append(ctx, append(header, events...))
	if err == nil {
		r.sent++
	}
	return err
}

// send appends what failed before, and then what has come since.
func (r *replica) send(ctx context.Context) error {
	for range 2 {
		if r.unsent == nil {
			r.mu.Lock()
			r.unsent, r.pending.data = r.pending.data, nil
			r.mu.Unlock()
		}
		if r.unsent != nil {
			if err := r.append(ctx, r.unsent); err != nil {
				return err
			}
			r.unsent = nil
		}
	}
	return nil
}

func (r *replica) receive(ctx context.Context) (skipped error) {
	for {
		page, err := r.store.Read(ctx, r.position)
		switch {
		case err != nil:
			return err
		case page.Position == r.position:
			return skipped
		case page.Position < r.position:
			r.position, r.reseed = 0, true
			continue
		case page.State != nil && !r.reseed:
			if err := r.restore(page.State); err != nil {
				return fmt.Errorf("its checkpoint: %w", err)
			}
		}
		for _, record := range page.Records {
			if err := r.replay(record); err != nil {
				skipped = fmt.Errorf("a record: %w", err)
			}
		}
		r.position = page.Position
	}
}

func (r *replica) replay(record []byte) error {
	r.logged += max(len(record), 1<<10) // each record has a cost of its own, however small
	switch {
	case len(record) < headerSize || record[0] != version:
		return errVersion
	case binary.LittleEndian.Uint64(record[1:]) == r.node:
		return nil
	}
	return r.machine.replay(record[headerSize:])
}

// restore replaces the state. That undoes this node's own latest events, so it takes a new name,
// under which its records are news to it, and applies again those that it has not sent.
func (r *replica) restore(state []byte) error {
	if err := r.machine.restore(state); err != nil {
		return err
	}
	r.node, r.logged, r.stateSize = rand.Uint64(), 0, len(state)
	r.mu.Lock()
	pending := bytes.Clone(r.pending.data)
	r.mu.Unlock()
	return errors.Join(r.machine.replay(r.unsent), r.machine.replay(pending))
}
