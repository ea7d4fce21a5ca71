package journal

import (
	"errors"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/internal/storage/upkeep"
	"github.com/sipguard/sipguard/screening/internal/rowid"
	"github.com/sipguard/sipguard/sipmsg"
)

// foldWindow is how long a row takes in the like calls that follow it.
const foldWindow = time.Minute

// A Journal is one tenant's record of calls. It is safe for concurrent use.
type Journal struct {
	config Config
	store  Store

	mu        sync.Mutex
	open      map[likeness]*openRow
	unwritten []*openRow
	tallies   []Tally // not yet written
	crowd     crowd
	counter   uint32
	stats     Stats

	turn    upkeep.Turn // held while rows are on their way to the store
	writing upkeep.Job

	rows     atomic.Int64 // in the store at the last trim, and written here since
	trimming upkeep.Job
}

// A likeness is what the calls of one row have in common.
type likeness struct {
	caller, callee sipmsg.Identity
	action         Action
	rule           sipguard.Rule
	proof          sipmsg.Proof
	dryRun         bool
}

func (r *Row) likeness() likeness {
	return likeness{r.Caller, r.Callee, r.Action, r.Rule, r.Proof, r.DryRun}
}

// An openRow is a row that may still grow.
type openRow struct {
	Row
	queued, stored bool
}

// Stats are a journal's figures since it was made, for metrics.
type Stats struct {
	_ [0]func() // not comparable, so that it can grow

	Rows     int64 `json:"rows"`     // rows begun
	Folded   int64 `json:"folded"`   // calls that joined a row
	Dropped  int64 `json:"dropped"`  // calls that got no row
	Evicted  int64 `json:"evicted"`  // rows deleted early to stay under Config.MaxRows
	Failures int64 `json:"failures"` // rounds of [Journal.Run] in which the store failed
}

// New returns a journal that writes to store while [Journal.Run] runs.
func New(store Store, config Config) (*Journal, error) {
	if setting.IsNil(store) {
		return nil, errors.New("journal: the store is nil")
	}
	if err := config.complete(); err != nil {
		return nil, err
	}
	return &Journal{
		config: config, store: store, open: map[likeness]*openRow{},
		crowd: newCrowd(config), counter: rand.Uint32(), turn: upkeep.NewTurn(),
	}, nil
}

// Add records one call that no Guard reported, such as one that [sipguard.Guard.Judge] ruled on.
// It sets the row's ID, Last, Count and Crowding itself, and a zero Time means now.
func (j *Journal) Add(row Row) {
	j.add(&row)
}

func (j *Journal) add(row *Row) {
	if row.Time.IsZero() {
		row.Time = j.config.Now()
	}
	if len(row.Caller.String()) > maxTextBytes || len(row.Callee.String()) > maxTextBytes {
		row.Caller, row.Callee = keptParty(row.Caller), keptParty(row.Callee)
	}
	at := time.UnixMilli(row.Time.UnixMilli()).UTC()
	j.mu.Lock()
	defer j.mu.Unlock()
	tally, regular := j.tally(at, row.Action), j.crowd.meet(row.Callee, at)
	if tally.Calls++; row.Action == Pass {
		return
	}
	if open := j.open[row.likeness()]; open != nil && at.Sub(open.Time).Abs() < foldWindow {
		if open.Count++; at.After(open.Last) {
			open.Last = at
		}
		j.stats.Folded++
		j.queue(open)
		return
	}
	crowding, admitted := j.crowd.admit(row, at, len(j.unwritten), regular)
	if !admitted {
		tally.Dropped++
		j.stats.Dropped++
		return
	}
	j.counter++
	open := &openRow{Row: row.kept()}
	open.ID = rowid.New(at, j.counter)
	open.Time, open.Last, open.Count, open.Crowding = at, at, 1, crowding
	j.open[open.likeness()] = open
	j.stats.Rows++
	j.queue(open)
}

func (j *Journal) queue(open *openRow) {
	if !open.queued {
		open.queued, j.unwritten = true, append(j.unwritten, open)
	}
}

// tally searches from the end, where the present hour is.
func (j *Journal) tally(at time.Time, action Action) *Tally {
	hour := at.Unix() - at.Unix()%3600
	for i := len(j.tallies) - 1; i >= 0; i-- {
		if t := &j.tallies[i]; t.Action == action && t.Hour.Unix() == hour {
			return t
		}
	}
	j.tallies = append(j.tallies, Tally{Hour: time.Unix(hour, 0).UTC(), Action: Action(keptText(string(action)))})
	return &j.tallies[len(j.tallies)-1]
}

// Stats returns the present figures.
func (j *Journal) Stats() Stats {
	j.mu.Lock()
	defer j.mu.Unlock()
	stats := j.stats
	stats.Failures = j.writing.Failures() + j.trimming.Failures()
	return stats
}
