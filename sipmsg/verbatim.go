package sipmsg

import (
	"slices"
	"strconv"
	"strings"
)

// A place says where a header line stood in the text that was read, with its folds and its end. It
// is zero for a line that was added.
type place struct {
	start, end uint32
	edited     bool
	plain      bool // known to be one line, which ends in CRLF
}

// ReplaceHeader gives a new value to the line that is Values(name)[n], and leaves it in its place.
// An empty value removes the line. It refuses a value that would break the line.
func (c *content) ReplaceHeader(name string, n int, value string) error {
	if err := checkReceived(name, value); err != nil {
		return err
	}
	left := n
	for i := max(int(c.firstAt[nameKey(name)]&^more)-1, 0); i < len(c.names); i++ {
		if !SameName(c.names[i], name) {
			continue
		}
		if left--; left != -1 {
			continue
		}
		c.values = c.copyValues()
		if c.values[i], c.places[i].edited = trim(value), true; c.values[i] == "" {
			c.names, c.values = slices.Delete(c.names, i, i+1), slices.Delete(c.values, i, i+1)
			c.places = slices.Delete(c.places, i, i+1)
			c.reindex()
		}
		return nil
	}
	return malformed("message", "there is no line %d of %.64q", n, name)
}

func (c *content) appendVerbatim(buf []byte) []byte {
	hasLength := false
	for i, at := range c.places {
		line := c.text[at.start:at.end]
		if SameName(c.names[i], "Content-Length") {
			if length, err := strconv.Atoi(c.values[i]); err != nil || length != len(c.body) {
				continue
			}
			hasLength = true
		}
		switch {
		case line == "":
			buf = appendHeader(buf, c.names[i], c.values[i])
		case at.edited:
			value := strings.TrimLeft(line[strings.IndexByte(line, ':')+1:], " \t")
			buf = append(append(append(buf, line[:len(line)-len(value)]...), c.values[i]...), "\r\n"...)
		case at.plain:
			buf = append(buf, line...)
		default:
			buf = appendLines(buf, line)
		}
	}
	if !hasLength {
		return append(appendEnd(buf, len(c.body)), c.body...)
	}
	return append(append(buf, "\r\n"...), c.body...)
}

// appendLines ends each line in CRLF, so that the next hop sees the same lines as we did.
func appendLines(buf []byte, text string) []byte {
	for line := range strings.Lines(text) {
		buf = append(append(buf, strings.TrimSuffix(line[:len(line)-1], "\r")...), "\r\n"...)
	}
	return buf
}
