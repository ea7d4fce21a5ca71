package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/sipguard/sipguard/internal/server/trace"
	"github.com/sipguard/sipguard/sipmsg"
)

// A listing prints what an input holds. It takes the input for a trace, and keeps its start in
// case it proves to be one message, a card or a document.
type listing struct {
	keys     keys
	json     bool
	out      *bufio.Writer
	warnings io.Writer

	first                 trace.Message // held back until it is known whether more follow
	messages, faulty, cut int
	calls                 calls
}

// A beginning keeps the first bytes that are written to it, one more than maxInput at most.
type beginning struct{ data []byte }

func (b *beginning) Write(p []byte) (int, error) {
	b.data = append(b.data, p[:min(len(p), maxInput+1-len(b.data))]...)
	return len(p), nil
}

// A watchedReader tells the input's own failure from what is wrong with its content. It also shows
// what has been found before it waits for more, for the sake of a capture that is still running.
type watchedReader struct {
	io.Reader
	out *bufio.Writer
	err error
}

func (r *watchedReader) Read(p []byte) (int, error) {
	if r.err = r.out.Flush(); r.err != nil {
		return 0, r.err
	}
	n, err := r.Reader.Read(p)
	if err != io.EOF {
		r.err = err
	}
	return n, err
}

func (l *listing) read(in io.Reader) (fine bool, err error) {
	var start beginning
	watched := &watchedReader{Reader: io.TeeReader(in, &start), out: l.out}
	l.calls.out = l.out
	damage := trace.Read(watched, l.keys.clock.now().Local(), l.add)
	if err := errors.Join(watched.err, l.out.Flush()); err != nil {
		return false, err
	}
	if l.messages > 1 {
		return l.summarize(damage)
	}
	var r *report
	switch {
	case l.messages == 1 && (!l.first.Bare || len(start.data) > maxInput || bytes.HasPrefix(start.data, []byte(gzipMagic))):
		if r = l.inspect(l.first); damage != nil {
			r.Notes, r.Truncated = append(r.Notes, damage.Error()), true
		}
	case l.messages == 0 && (damage != nil || isTrace(start.data)):
		r = new(report)
		r.check("input", errors.Join(fmt.Errorf("%w input: it holds no SIP message, or only encrypted ones", sipmsg.ErrMalformed), damage))
	default:
		r = inspect(start.data, l.keys)
	}
	if fine = r.Error == "" && !r.Truncated; l.json {
		return fine, r.writeJSON(l.out)
	}
	return fine, r.writePlain(l.out)
}

const gzipMagic = "\x1f\x8b"

// isTrace reports whether input in which no message was found can be nothing else either.
func isTrace(start []byte) bool {
	if len(start) > maxInput && bytes.Contains(start, []byte("\n")) {
		return !isDocument(string(bytes.TrimSpace(start[:64])))
	}
	return trace.IsCapture(start) || bytes.HasPrefix(start, []byte(gzipMagic))
}

func (l *listing) add(m trace.Message) error {
	switch l.messages++; l.messages {
	case 1:
		l.first = m
		return nil
	case 2:
		if err := l.print(l.first); err != nil {
			return err
		}
	}
	return l.print(m)
}

func (l *listing) inspect(m trace.Message) *report {
	r := &report{
		Packet: m.Packet, Line: m.Line, Source: m.Source, Destination: m.Destination,
		Truncated: m.Cut != "", lacksBody: m.Cut != "" || m.Dissected,
	}
	if l.keys.clock.traced = m.Time; !m.Time.IsZero() {
		r.Time = m.Time.UTC().Format(time.RFC3339Nano)
	}
	r.parse(m.Text, l.keys)
	if r.Truncated {
		r.Notes = append(r.Notes, "the message is cut off: "+m.Cut)
	} else if m.Dissected {
		r.Notes = append(r.Notes, "the body was not read: the trace shows only its parts")
	}
	if m.LocalTime && l.keys.clock.given.IsZero() && slices.ContainsFunc(r.Faults, func(f fault) bool { return f.hint == clockHint }) {
		r.Notes = append(r.Notes, "the trace names no time zone, so its time was read as "+m.Time.Format(time.RFC3339)+": set TZ if that is wrong")
	}
	return r
}

func (l *listing) print(m trace.Message) error {
	r := l.inspect(m)
	if r.Error != "" {
		l.faulty++
	}
	if r.Truncated {
		l.cut++
	}
	if l.json {
		return r.writeJSON(l.out)
	}
	if isNew := l.calls.add(r, m); !isNew || len(r.topics()) == 0 {
		return nil
	}
	r.addFindings()
	_, err := fmt.Fprintf(l.out, "== %s\n%s\n", visible(placeOf(m)), r.text.String())
	return err
}

func (l *listing) summarize(damage error) (fine bool, err error) {
	var findings []string
	if l.faulty > 0 {
		findings = append(findings, fmt.Sprintf("FAILED: faults in %s.", counted(l.faulty, "message")))
	}
	if l.cut > 0 {
		findings = append(findings, fmt.Sprintf("INCOMPLETE: %s cut off.", counted(l.cut, "message")))
	}
	if damage != nil {
		findings = append(findings, "INCOMPLETE: "+visible(damage.Error())+".")
	}
	fine, to := len(findings) == 0, l.warnings
	if !l.json {
		l.calls.flush(0)
		if to = l.out; fine {
			findings = []string{"No fault found."}
		}
		findings = slices.Insert(findings, 0, l.calls.tally(l.messages))
	}
	for _, line := range findings {
		if _, err := fmt.Fprintln(to, line); err != nil {
			return false, err
		}
	}
	return fine, nil
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
