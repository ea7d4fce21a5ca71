package proxy

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxMessage bounds a message on a connection: twice what a datagram can hold.
const maxMessage = 128 << 10

// A framer cuts a connection's bytes into messages by their Content-Length (RFC 3261, Section 18.3).
type framer struct {
	in   *bufio.Reader
	pong func() // answers two empty lines (RFC 5626, Section 3.5.1)
	buf  []byte
}

// next returns a message, which lasts until the next call.
func (f *framer) next() ([]byte, error) {
	f.buf = f.buf[:0]
	for length, empty := 0, 0; ; {
		start := len(f.buf)
		if err := f.readLine(); err != nil {
			return nil, err
		}
		line := bytes.TrimRight(f.buf[start:], "\r\n")
		name, value, _ := bytes.Cut(line, []byte(":"))
		switch {
		case len(line) == 0 && start == 0:
			if f.buf, empty = f.buf[:0], empty+1; empty%2 == 0 {
				f.pong()
			}
		case len(line) == 0:
			return f.readBody(length)
		case len(name) < 32 && sipmsg.SameName(string(bytes.TrimRight(name, " \t")), "Content-Length"):
			var err error
			if length, err = strconv.Atoi(string(bytes.TrimSpace(value))); err != nil || length < 0 {
				return nil, fmt.Errorf("%w Content-Length: %.64q", sipmsg.ErrMalformed, value)
			}
		}
	}
}

func (f *framer) readLine() error {
	for {
		piece, err := f.in.ReadSlice('\n')
		if f.buf = append(f.buf, piece...); len(f.buf) > maxMessage {
			return tooLarge()
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
}

func (f *framer) readBody(length int) ([]byte, error) {
	head := len(f.buf)
	if length > maxMessage-head {
		return nil, tooLarge()
	}
	f.buf = slices.Grow(f.buf, length)[:head+length]
	_, err := io.ReadFull(f.in, f.buf[head:])
	return f.buf, err
}

func tooLarge() error {
	return fmt.Errorf("message %w: a connection carries %d bytes", sipmsg.ErrTooLarge, maxMessage)
}
