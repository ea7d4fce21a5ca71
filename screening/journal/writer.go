package journal

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/storage/upkeep"
)

const (
	flushInterval = 250 * time.Millisecond
	maxBatch      = 1000

	// recountInterval is how often old rows go, and other nodes' rows are counted against the cap.
	recountInterval = 5 * time.Minute

	lastFlushPatience = 2 * time.Second
)

// Run writes four times a second, and keeps the store within Config.Retention and Config.MaxRows. When
// ctx ends it writes what is left, and returns.
func (j *Journal) Run(ctx context.Context) {
	var trimmer sync.WaitGroup
	trimmer.Go(func() { j.runTrimmer(ctx) })
	j.writing.Repeat(ctx, flushInterval, j.config.Logger, "journal not written, holding rows in memory", j.Flush)
	trimmer.Wait()

	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), lastFlushPatience)
	defer cancel()
	if err := j.Flush(ctx); err != nil {
		j.config.Logger.ErrorContext(ctx, "the journal's last rows are lost", "error", err)
	}
}

// Flush writes the calls that have been observed. After an error they wait for the next try.
func (j *Journal) Flush(ctx context.Context) error {
	for more := true; more; {
		err := j.turn.Take(ctx, func(ctx context.Context) error {
			batch, rows, tallies := j.takeBatch()
			if more = len(batch) == maxBatch; len(rows)+len(tallies) == 0 {
				return nil
			}
			err := j.store.Write(ctx, rows, tallies)
			j.settle(batch, tallies, err == nil)
			return err
		})
		if err != nil {
			return fmt.Errorf("journal: %w", err)
		}
	}
	return nil
}

func (j *Journal) takeBatch() (batch []*openRow, rows []Row, tallies []Tally) {
	j.mu.Lock()
	defer j.mu.Unlock()
	batch = slices.Clone(j.unwritten[:min(len(j.unwritten), maxBatch)])
	if j.unwritten = j.unwritten[len(batch):]; len(j.unwritten) == 0 {
		j.unwritten = nil
	}
	rows = make([]Row, len(batch))
	for i, open := range batch {
		rows[i], open.queued = open.Row, false
	}
	tallies, j.tallies = j.tallies, nil
	return batch, rows, tallies
}

// settle notes that a batch was written, or puts it back.
func (j *Journal) settle(batch []*openRow, tallies []Tally, written bool) {
	j.mu.Lock()
	defer j.mu.Unlock()
	for _, open := range batch {
		if !written {
			j.queue(open)
		} else if !open.stored {
			open.stored = true
			j.rows.Add(1)
		}
	}
	for i := 0; !written && i < len(tallies); i++ {
		tally := j.tally(tallies[i].Hour, tallies[i].Action)
		tally.Calls, tally.Dropped = tally.Calls+tallies[i].Calls, tally.Dropped+tallies[i].Dropped
	}
}

func (j *Journal) runTrimmer(ctx context.Context) {
	var trimmed, swept time.Time
	var dropped int64
	j.trimming.Repeat(ctx, time.Second, j.config.Logger, "journal not trimmed", func(ctx context.Context) error {
		now := j.config.Now()
		if now.Sub(swept).Abs() >= foldWindow/4 {
			j.closeRows(now)
			total := j.Stats().Dropped
			if total > dropped {
				j.config.Logger.WarnContext(ctx, "the journal is dropping rows", "calls", total-dropped)
			}
			swept, dropped = now, total
		}
		if now.Sub(trimmed).Abs() < recountInterval && j.rows.Load() <= int64(j.config.MaxRows) {
			return nil
		}
		err := j.trim(ctx, now)
		if err == nil {
			trimmed = now
		}
		return err
	})
}

// closeRows forgets the rows that can take in no more calls.
func (j *Journal) closeRows(now time.Time) {
	j.mu.Lock()
	defer j.mu.Unlock()
	maps.DeleteFunc(j.open, func(_ likeness, open *openRow) bool { return now.Sub(open.Time).Abs() >= foldWindow })
}

// trim goes a hundredth below the cap, so that a full journal is not counted anew for each row.
func (j *Journal) trim(ctx context.Context, now time.Time) error {
	ctx, cancel := context.WithTimeout(ctx, 6*upkeep.Patience)
	defer cancel()
	before := j.rows.Load()
	left, evicted, err := j.store.Trim(ctx, now.Add(-j.config.Retention), j.config.MaxRows-j.config.MaxRows/100)
	if err != nil {
		return err
	}
	j.rows.Add(int64(left) - before)
	j.mu.Lock()
	defer j.mu.Unlock()
	j.stats.Evicted += int64(evicted)
	return nil
}
