package listfile

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// A reader gathers the entries of one or more files, in the spelling of sipguard.NewList.
type reader struct {
	plan     *dialplan.Plan
	entries  []string
	problems []Problem

	path     string
	prefixes bool  // whether a heading says that digits too few for a number are a prefix
	refusal  error // why the file's first unusable row was skipped
}

func newReader(plan *dialplan.Plan) (_ *reader, err error) {
	if plan == nil {
		plan, err = dialplan.New("")
	}
	return &reader{plan: plan}, err
}

func (r *reader) read(path string, data []byte, columns []string) error {
	text, err := decode(data)
	if err != nil {
		return err
	}
	r.path, r.prefixes, r.refusal = path, false, nil
	before := len(r.entries)
	if err := r.readText(text, columns); err != nil {
		return err
	}
	if len(r.entries) == before && r.refusal != nil {
		return fmt.Errorf("%w list: no row is usable: %w", sipmsg.ErrMalformed, r.refusal)
	}
	return nil
}

func (r *reader) readText(text string, columns []string) error {
	fieldsOf := jsonFields
	switch {
	case pageStart.MatchString(text):
		return fmt.Errorf("%w list: no row is usable: it is a web page; download the raw file", sipmsg.ErrMalformed)
	case isVCard(text):
		r.readCards(text)
		return nil
	case xmlStart.MatchString(text):
		fieldsOf = xmlFields
	case !jsonStart.MatchString(text):
		return r.readTable(text, columns)
	}
	fields, err := fieldsOf(text)
	if err != nil {
		return err
	}
	return r.readFields(fields, columns)
}

func (r *reader) finish(err error) (*sipguard.List, []Problem, error) {
	if err != nil {
		return nil, nil, fmt.Errorf("listfile: %w", err)
	}
	list, err := sipguard.NewList(r.entries...)
	if err != nil {
		return nil, nil, err
	}
	return list, r.problems, nil
}

// take adds a cell's entries, and reports what is wrong with it.
func (r *reader) take(line int, cell string, alone bool) {
	before := len(r.entries)
	var err error
	if r.entries, err = r.appendCell(r.entries, cell, alone); err != nil {
		r.report(line, cell, err, len(r.entries) == before)
	}
}

func (r *reader) report(line int, text string, cause error, skipped bool) {
	text = fmt.Sprintf("%.64s", strings.TrimSpace(text)) // a copy, which keeps no file alive
	r.problems = append(r.problems, Problem{Path: r.path, Line: line, Text: text, Cause: cause.Error(), Skipped: skipped})
	// A heading is the first row to fail, and the least telling.
	if skipped && (r.refusal == nil || errors.Is(r.refusal, errNoEntry) && !errors.Is(cause, errNoEntry)) {
		r.refusal = fmt.Errorf("line %d: %q %w", line, text, cause)
	}
}

// decode returns a file's text, with LF line ends. Every legacy code page writes digits as ASCII
// does, so one guess serves for them all.
func decode(data []byte) (string, error) {
	if bytes.HasPrefix(data, []byte("PK\x03\x04")) || bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")) {
		return "", fmt.Errorf("%w list: it is a workbook or an archive; save it as CSV", sipmsg.ErrMalformed)
	}
	data, err := textfile.UTF8(data)
	if err != nil {
		return "", err
	}
	if !utf8.Valid(data) {
		var mended []byte
		for line := range bytes.Lines(data) {
			if !utf8.ValidString(textfile.StripComment(string(line))) {
				line, _ = charmap.Windows1252.NewDecoder().Bytes(line) // it takes any byte
			}
			mended = append(mended, line...)
		}
		data = mended
	}
	return textfile.Decode(data)
}
