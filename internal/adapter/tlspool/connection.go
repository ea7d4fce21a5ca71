package tlspool

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// maxMessageBytes ends a connection that sends a longer message.
const maxMessageBytes = 256 << 10

type connection struct {
	*tls.Conn
	peer    Peer
	dialled string // the name that we asked for, if we made the connection
}

// proves reports whether the connection may carry a request for host (RFC 5923, Section 8).
func (c *connection) proves(host string) bool {
	return c.dialled != "" && strings.EqualFold(c.dialled, host) || len(c.peer.Chain) > 0 && c.peer.Chain[0].VerifyHostname(host) == nil
}

// write closes a connection that has failed, since half a message may have left.
func (c *connection) write(wire []byte) error {
	now := time.Now()
	err := errors.Join(c.SetWriteDeadline(now.Add(patience)), c.SetReadDeadline(now.Add(idleTime)))
	if err == nil {
		_, err = c.Write(wire)
	}
	if err != nil {
		_ = c.NetConn().Close()
	}
	return err
}

// each hands over the messages that come, and returns why they ended.
func (c *connection) each(receive func(wire []byte)) error {
	r := bufio.NewReader(c)
	for blanks := 0; ; {
		if err := c.SetReadDeadline(time.Now().Add(idleTime)); err != nil {
			return err
		}
		wire, err := readMessage(r)
		switch blanks++; {
		case err != nil:
			return err
		case wire != nil:
			blanks = 0
			receive(wire)
		case blanks%2 == 0 && c.dialled == "": // a client's ping (RFC 5626, Section 4.4.1)
			if err := c.write([]byte("\r\n")); err != nil {
				return err
			}
		}
	}
}

// readMessage frames by Content-Length (RFC 3261, Section 18.3). It returns nil for an empty line.
func readMessage(r *bufio.Reader) ([]byte, error) {
	var wire bytes.Buffer
	length := -1
	for {
		line, err := readLine(r, &wire)
		switch name, value, _ := strings.Cut(line, ":"); {
		case err != nil:
			return nil, err
		case line == "" && wire.Len() <= len("\r\n"):
			return nil, nil
		case line == "" && wire.Len()+length > maxMessageBytes:
			return nil, fmt.Errorf("message %w: the limit is %d bytes", sipmsg.ErrTooLarge, maxMessageBytes)
		case line == "":
			_, err := io.CopyN(&wire, r, int64(max(length, 0)))
			return wire.Bytes(), err
		case sipmsg.SameName(strings.TrimRight(name, " \t"), "Content-Length"):
			n, err := strconv.ParseUint(strings.TrimSpace(value), 10, 30)
			if err != nil || length >= 0 {
				return nil, fmt.Errorf("%w message: a second or unreadable Content-Length, %.64q", sipmsg.ErrMalformed, value)
			}
			length = int(n)
		}
	}
}

// readLine adds a line to wire, and returns it without its end.
func readLine(r *bufio.Reader, wire *bytes.Buffer) (string, error) {
	for start := wire.Len(); wire.Len() <= maxMessageBytes; {
		part, err := r.ReadSlice('\n')
		if wire.Write(part); !errors.Is(err, bufio.ErrBufferFull) {
			return strings.TrimRight(string(wire.Bytes()[start:]), "\r\n"), err
		}
	}
	return "", fmt.Errorf("message %w: the limit is %d bytes", sipmsg.ErrTooLarge, maxMessageBytes)
}
