// Package calllog reads call records, and replays them through a Guard on their own clock, to show
// what screening would have done. Call [Parse], and then [Replay].
//
// It reads a format of its own, and the CSV files of Asterisk, FreePBX and FreeSWITCH, also after a
// spreadsheet has saved them. docs/sipreplay.md describes each.
package calllog

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// The errors for what a file does not say. A field of [Config] settles each.
var (
	ErrLayout    = errors.New("the columns are not those of a known layout")
	ErrDirection = errors.New("nothing tells whether the call came in or went out")
	ErrDateOrder = errors.New("the day could be the first number or the second")
)

// Config says how to read a log. The zero value suits most files whose numbers have a "+".
type Config struct {
	// Plan reads national numbers. With nil, no country is guessed.
	Plan *dialplan.Plan

	// Columns names the columns of a file whose heading is missing or unknown, in their order, by
	// the names of any known layout. Any other name skips a column.
	Columns []string

	// Incoming names the contexts or trunks through which a PBX's calls come in. By default that
	// is worked out from their names and numbers.
	Incoming []string

	// DayFirst or MonthFirst settles a date such as 03/04/2026, where no other row does.
	DayFirst, MonthFirst bool

	// Progress, if not nil, is told now and then what part of the file has been read, from 0 to 1.
	Progress func(part float64)
}

// A Log is the content of one file.
type Log struct {
	Layout   string    `json:"layout"`   // "sipreplay", "Asterisk" or "FreeSWITCH"
	Calls    []Call    `json:"calls"`    // incoming and outward, by their start
	Internal int       `json:"internal"` // the calls between extensions, which are left out
	National int       `json:"national"` // the calls from a number that only a Plan could read
	Problems []Problem `json:"problems"` // by line
}

// A Call is one call, even if it rang several phones and has a row for each.
type Call struct {
	Line    int            `json:"line"` // its first in the file
	Attempt sipmsg.Attempt `json:"attempt"`
	Ending  sipmsg.Ending  `json:"ending"`
	End     time.Time      `json:"end"`
}

// A Problem is a row that was skipped.
type Problem struct {
	Line int
	Err  error
}

// Error returns the line and the cause.
func (p Problem) Error() string { return fmt.Sprintf("line %d: %v", p.Line, p.Err) }

// Unwrap returns the cause.
func (p Problem) Unwrap() error { return p.Err }

// Parse reads a file's content. A row that cannot be used is a [Problem]. If that is every row, the
// error is the first of them.
func Parse(data []byte, config Config) (*Log, error) {
	if config.DayFirst && config.MonthFirst {
		return nil, errors.New("calllog: Config.DayFirst and MonthFirst are both set")
	}
	sheet, layout, err := open(data, config.Columns)
	if err != nil {
		return nil, err
	}
	r := reader{Config: config, layout: layout, log: &Log{Layout: layout.name}}
	if r.Plan == nil {
		if r.Plan, err = dialplan.New(""); err != nil {
			return nil, err
		}
	}
	if err := r.settleDates(*sheet); err != nil {
		return nil, err
	}
	r.read(sheet)

	log := r.log
	slices.SortStableFunc(log.Problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	if len(log.Calls)+log.Internal == 0 && len(log.Problems) > 0 {
		return nil, fmt.Errorf("no row can be used: %w", log.Problems[0])
	}
	byStart := func(a, b Call) int {
		return cmp.Or(a.Attempt.Time.Compare(b.Attempt.Time), cmp.Compare(a.Line, b.Line))
	}
	if !slices.IsSortedFunc(log.Calls, byStart) {
		slices.SortFunc(log.Calls, byStart)
	}
	return log, nil
}

type reader struct {
	Config
	layout *layout
	log    *Log
	legs   []leg
}

func (r *reader) read(s *sheet) {
	size := float64(len(s.text))
	for s.next() {
		if r.layout.isHeading(s.cells) { // as where two files were joined
			continue
		}
		err := s.err
		if row := r.layout.row(s.cells); err == nil && r.layout.name == own {
			err = r.readCall(s.line, row)
		} else if err == nil {
			err = r.readLeg(s.line, row)
		}
		if err != nil {
			r.log.Problems = append(r.log.Problems, Problem{s.line, err})
		}
		if r.Progress != nil && s.line%4096 == 0 {
			r.Progress(1 - float64(len(s.text))/size)
		}
	}
	r.addCalls(join(r.legs))
}

func (r *reader) add(call Call) {
	if caller := call.Attempt.Caller.Identity; !call.Attempt.Outward && !caller.IsNumber() && r.Plan.CountryCode() == "" && isOutside(caller.URI().User()) {
		r.log.National++
	}
	r.log.Calls = append(r.log.Calls, call)
}
