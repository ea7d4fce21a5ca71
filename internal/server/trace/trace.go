// Package trace finds the SIP messages in a packet capture or a log, in bounded memory.
//
// A capture is pcap or pcapng. Any other input is text, and one rule serves whatever tool wrote
// it: a message begins at a start line that a header follows, and what stands before and behind
// both of those lines is taken off every line.
package trace

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"time"
)

// ErrCut means that the input ends, or is damaged, in the middle of something. All before that
// place has been given.
var ErrCut = errors.New("the trace is cut off")

// maxMessage is the parser's default limit. No more than that is collected of one message.
const maxMessage = 1 << 20

// A Message is one SIP message, with what the trace says about it.
type Message struct {
	// Text is for sipmsg.Parse. A capture gives the bytes that were sent. Elsewhere the line ends
	// are not known, and so Content-Length is left out once it has been used.
	Text string

	// Cut, if not empty, says why the trace lacks a part of the message. Text then has its whole
	// header lines, and no body.
	Cut string

	// Dissected means that the tool showed what it made of the body, and not the body.
	Dissected bool

	// Bare means that the input starts with this message, with no more than space around its lines.
	Bare bool

	Place
}

// A Place is where and when a message began. Whatever the trace does not say is zero.
type Place struct {
	Packet, Line        int // from 1; a capture has the first, and text the second
	Source, Destination string

	Time time.Time

	// LocalTime means that the trace named no zone, and perhaps no year, so that they were assumed.
	LocalTime bool
}

// Read calls found for each message, in order, until that returns an error. The input may be
// compressed with gzip. A date with no year is taken to lie in the year before now.
func Read(r io.Reader, now time.Time, found func(Message) error) error {
	in := bufio.NewReaderSize(r, 64<<10)
	if magic, _ := in.Peek(2); bytes.Equal(magic, []byte{0x1f, 0x8b}) {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return fmt.Errorf("%w: %w", ErrCut, err)
		}
		in = bufio.NewReaderSize(damageIsCut{unzipped}, 64<<10)
	}
	out := &queue{found: found}
	var err error
	if open := captureFormat(in); open != nil {
		err = readCapture(in, open, out)
	} else {
		err = readText(in, now, out)
	}
	if out.err != nil {
		return out.err
	}
	return err
}

type damageIsCut struct{ io.Reader }

func (r damageIsCut) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if err != nil && err != io.EOF {
		err = fmt.Errorf("%w: gzip: %w", ErrCut, err)
	}
	return n, err
}
