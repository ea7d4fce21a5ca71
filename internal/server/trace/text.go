package trace

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// colourCodes are a terminal's, as they are or as a pager shows them.
var colourCodes = regexp.MustCompile(`(?:\x1b|\^\[|#033)\[[0-9;?]*[A-Za-z]`)

func readText(in *bufio.Reader, now time.Time, out *queue) error {
	lines := bufio.NewScanner(asUTF8(in))
	lines.Buffer(nil, 2*maxMessage)
	unended, isLast := "", false
	lines.Split(func(data []byte, atEOF bool) (int, []byte, error) {
		advance, line := cutLine(data, atEOF)
		isLast = atEOF && advance == len(line)
		return advance, line, nil
	})
	log := &finder{out: out, clock: &clock{now: now}}
	packets, fields := &dump{log: log, network: network{out: out}}, &tree{log: log}
	rows, padded := &pane{network: &packets.network}, padding(maxMessage)
	const maxPieces = 16
	for number, pieces := 1, 0; out.err == nil && lines.Scan(); number++ {
		line := strings.TrimLeft(strings.TrimSuffix(lines.Text(), "\x1a"), "\uFEFF")
		if strings.Contains(line, "\x1b") || strings.Contains(line, "^[[") || strings.Contains(line, "#033[") {
			line = colourCodes.ReplaceAllString(line, "")
		}
		line = strings.ReplaceAll(line, "\u00a0", " ")        // as a web page or a mailer gives spaces
		line = strings.TrimSuffix(padded.strip(line), "\x00") // ngrep's CR, with an empty -P
		if isLast {
			unended = strings.TrimSpace(line)
		}
		if log.at.Line = number; !packets.take(line) && !rows.take(line, log.at) && !fields.take(line) {
			log.take(line)
		}
		if len(lines.Bytes()) == maxMessage {
			pieces++
		}
		if pieces == number && pieces > maxPieces {
			return nil // It has no lines, so it is no trace, and it may never end.
		}
	}
	rows.flush()
	packets.flush()
	if fields.flush(); log.end(unended) && lines.Err() == nil {
		return fmt.Errorf("%w at the start of a message", ErrCut)
	}
	return lines.Err()
}

// padding is how much space has ended every line so far. It must come off before a line that was
// wrapped, or cut by the end of a packet, is joined to the next.
type padding int

func (p *padding) strip(line string) string {
	text := strings.TrimRight(line, " \t")
	if text == "" {
		return line
	}
	*p = min(*p, padding(len(line)-len(text)))
	return line[:len(line)-int(*p)]
}

// asUTF8 knows UTF-16 by its byte-order mark, or else by the zero half of its first character.
func asUTF8(in *bufio.Reader) io.Reader {
	switch b, _ := in.Peek(2); {
	case len(b) < 2:
	case b[0] == 0xff && b[1] == 0xfe, b[0] != 0 && b[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(in)
	case b[0] == 0xfe && b[1] == 0xff, b[0] == 0 && b[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(in)
	}
	return in
}

// cutLine takes LF with any CRs before it for a line end, and CR alone too. It breaks up a line
// that is longer than any message.
func cutLine(data []byte, atEOF bool) (advance int, line []byte) {
	end := bytes.IndexAny(data[:min(len(data), maxMessage)], "\r\n")
	switch {
	case end < 0 && len(data) >= maxMessage:
		return maxMessage, data[:maxMessage]
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data
	case end < 0:
		return 0, nil
	}
	const mostCRs = 3
	window := data[end:min(end+mostCRs+1, len(data))]
	switch rest := bytes.TrimLeft(window, "\r"); {
	case len(rest) > 0 && rest[0] == '\n':
		return end + len(window) - len(rest) + 1, data[:end]
	case len(rest) == 0 && len(window) <= mostCRs && !atEOF:
		return 0, nil
	}
	return end + 1, data[:end]
}
