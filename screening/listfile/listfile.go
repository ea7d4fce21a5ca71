package listfile

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"strings"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

var (
	// ErrColumns means that several columns hold numbers, and the file does not say which are meant.
	ErrColumns = errors.New("several columns hold numbers")

	// ErrNoCountry means that a number has no "+", and there is no dial plan to read it by.
	ErrNoCountry = errors.New("has no + and country code, and no country is set")
)

// Config says how to read a list.
type Config struct {
	// Plan reads national numbers and prefixes. With nil, every number needs its "+".
	Plan *dialplan.Plan

	// Columns picks the columns to read, each by its heading or its position from 1. By default
	// the file must have only one that holds numbers, unless it is an address book.
	Columns []string

	// Logger gets the warnings of [Reload]. Nil logs nothing.
	Logger *slog.Logger `json:"-"`
}

// A Problem is a row that was skipped, or an entry that may not match what its author meant.
type Problem struct {
	Path    string `json:"path,omitempty"`
	Line    int    `json:"line"`
	Text    string `json:"text"`
	Cause   string `json:"cause"`
	Skipped bool   `json:"skipped"`
}

// String returns a sentence that starts with the place.
func (p Problem) String() string {
	return strings.TrimPrefix(fmt.Sprintf("%s: line %d: %q %s", p.Path, p.Line, p.Text, p.Cause), ": ")
}

// Parse reads one file's content. A file that has rows, none of them usable, is an error that wraps
// [sipmsg.ErrMalformed].
func Parse(data []byte, config Config) (*sipguard.List, []Problem, error) {
	r, err := newReader(config.Plan)
	if err == nil {
		err = r.read("", data, config.Columns)
	}
	return r.finish(err)
}

// Load reads files into one list, so that an exception in one holds for a prefix in another. A path
// may end in "#" and that file's own columns, as in "calls.csv#caller" or "calls.csv#2,3".
func Load(paths []string, config Config) (*sipguard.List, []Problem, error) {
	r, err := newReader(config.Plan)
	for i := 0; err == nil && i < len(paths); i++ {
		err = r.load(paths[i], config.Columns)
	}
	return r.finish(err)
}

func (r *reader) load(path string, columns []string) error {
	data, err := os.ReadFile(path)
	if i := strings.LastIndexByte(path, '#'); err != nil && i > 0 {
		path, columns = path[:i], strings.Split(path[i+1:], ",")
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return err
	}
	if err := r.read(path, data, columns); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// ParseEntry turns one entry, as someone typed it, into the spelling that sipguard.NewList takes: in the
// US, "(202) 555-0100" into "+12025550100". It refuses what a file's reader would skip, and a
// number of no possible length. plan may be nil.
func ParseEntry(text string, plan *dialplan.Plan) (string, error) {
	r, err := newReader(plan)
	if err != nil {
		return "", err
	}
	entry, err := r.entry(text)
	if err != nil && (entry == "" || errors.Is(err, errLength)) {
		return "", fmt.Errorf("listfile: %w entry: %.64q %w", sipmsg.ErrMalformed, text, err)
	}
	return entry, nil
}
