package main

import (
	"encoding/binary"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

func withEnds(text, end string) string {
	return strings.NewReplacer("\r\n", end, "\n", end).Replace(text)
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func TestAPasteGivesTheSameResult(t *testing.T) {
	contentLength, lineEnd := regexp.MustCompile(`Content-Length: \d+\r?\n`), regexp.MustCompile(`\r?\n`)
	vectors := loadVectors(t)
	for name, paste := range map[string]func(string) string{
		"LF":                   func(s string) string { return withEnds(s, "\n") },
		"CRLF":                 func(s string) string { return withEnds(s, "\r\n") },
		"CR":                   func(s string) string { return withEnds(s, "\r") },
		"converted twice":      func(s string) string { return withEnds(s, "\r\r\n") },
		"mixed line ends":      func(s string) string { return withEnds(s[:len(s)/2], "\n") + withEnds(s[len(s)/2:], "\r\n") },
		"a byte-order mark":    func(s string) string { return "\uFEFF" + s },
		"UTF-16":               func(s string) string { return inUTF16("\uFEFF\r\n"+s, binary.LittleEndian) },
		"UTF-16 with no mark":  func(s string) string { return inUTF16(s, binary.BigEndian) },
		"blank lines in front": func(s string) string { return "\n \t\r\n\n " + s },
		"blank lines behind":   func(s string) string { return withEnds(s, "\n") + "\n\n\n" },
		"no last line end":     func(s string) string { return strings.TrimRight(withEnds(s, "\n"), "\n") },
		"no Content-Length":    func(s string) string { return contentLength.ReplaceAllString(s, "") },
		"indented":             func(s string) string { return "    " + strings.ReplaceAll(s, "\n", "\n    ") },
		"padded":               func(s string) string { return lineEnd.ReplaceAllString(s, "  $0") },
	} {
		t.Run(name, func(t *testing.T) {
			for _, v := range vectors {
				if !strings.Contains(v.File, "utf-16") {
					t.Run(v.File, func(t *testing.T) { v.check(t, paste(readFile(t, v.File))) })
				}
			}
		})
	}
}

func TestContentLengthStillCounts(t *testing.T) {
	for name, tt := range map[string]struct {
		rest, body, note string
		want             error
	}{
		"right":                      {"l: 3\r\n\r\none", "one", "", nil},
		"counted with CRLF":          {"l: 10\n\none\ntwo\n", "one\ntwo\n", "line ends changed", nil},
		"with more of the log after": {"l: 10\n\none\ntwo\n12:00 next\n", "one\ntwo\n", "11 bytes beyond", nil},
		"short":                      {"l: 2\r\n\r\none", "on", "1 bytes beyond", nil},
		"past any line ends":         {"l: 11\n\none\ntwo\n", "", "", sipmsg.ErrMalformed},
		"with no body":               {"l: 1\n\n", "", "", sipmsg.ErrMalformed},
		"negative":                   {"l: -1\n\n", "", "", sipmsg.ErrMalformed},
		"twice":                      {"l: 3\nContent-Length: 2\n\none", "", "", sipmsg.ErrMalformed},
	} {
		t.Run(name, func(t *testing.T) {
			text, note := unpaste("SIP/2.0 200 OK\n" + tt.rest)
			m, err := sipmsg.Parse([]byte(text))
			require.ErrorIs(t, err, tt.want)
			if err == nil {
				assert.Equal(t, tt.body, string(m.Body()))
				assert.Contains(t, note, tt.note)
				assert.Equal(t, tt.note == "", note == "")
			}
		})
	}
}
