// Package textfile reads text as people really save it: with or without a byte-order mark, in
// UTF-8 or UTF-16, with any line ends.
package textfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

// Decode returns the text of a file, with LF line ends. A legacy code page does not say which one
// it is, so bytes that are not UTF-8 are an error, unless they stand in a comment. No error
// quotes the file, which may hold keys or passwords.
func Decode(data []byte) (string, error) {
	data, err := UTF8(data)
	if err != nil {
		return "", err
	}
	// MS-DOS programs end a file with Ctrl-Z.
	text := strings.TrimSuffix(string(data), "\x1a")
	text = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n").Replace(text)
	if isText(text) {
		return text, nil
	}
	for number, line := range Lines(text) {
		if !isText(StripComment(line)) {
			return "", fmt.Errorf("%w text: line %d is not UTF-8; save the file as UTF-8", sipmsg.ErrMalformed, number)
		}
	}
	return strings.ToValidUTF8(text, "\uFFFD"), nil
}

func isText(s string) bool {
	return utf8.ValidString(s) && !strings.Contains(s, "\x00")
}

// UTF8 removes a byte-order mark and turns UTF-16 into UTF-8. It leaves any other data, and all
// line ends, as they are. UTF-16 with no mark is known by the zero half of its first character.
func UTF8(data []byte) ([]byte, error) {
	var order binary.ByteOrder
	switch {
	case bytes.HasPrefix(data, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(data, []byte("\x00\x00\xfe\xff")):
		return nil, fmt.Errorf("%w text: it is UTF-32; save the file as UTF-8", sipmsg.ErrMalformed)
	case len(data) < 2:
	case data[0] == 0xff && data[1] == 0xfe, data[0] != 0 && data[1] == 0:
		order = binary.LittleEndian
	case data[0] == 0xfe && data[1] == 0xff, data[0] == 0 && data[1] != 0:
		order = binary.BigEndian
	}
	if order != nil {
		if len(data)%2 != 0 {
			return nil, fmt.Errorf("%w text: UTF-16 that ends in the middle of a character", sipmsg.ErrMalformed)
		}
		units := make([]uint16, len(data)/2)
		for i := range units {
			units[i] = order.Uint16(data[2*i:])
		}
		data = []byte(string(utf16.Decode(units)))
	}
	return bytes.TrimLeft(data, "\uFEFF"), nil
}

// Lines yields each line of decoded text with its number, without outer space. It skips empty
// lines and those that start with "#".
func Lines(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		number := 0
		for line := range strings.Lines(text) {
			number++
			if line = strings.TrimFunc(line, IsBlank); line != "" && line[0] != '#' && !yield(number, line) {
				return
			}
		}
	}
}

// StripComment removes a comment from the end of a line: a "#" after a space, and what follows.
func StripComment(line string) string {
	afterBlank := true
	for i, r := range line {
		if r == '#' && afterBlank {
			return strings.TrimRightFunc(line[:i], IsBlank)
		}
		afterBlank = IsBlank(r)
	}
	return line
}

// IsBlank reports whether r shows as nothing: white space, or a mark that comes along when text
// is copied from a page or when two files are joined.
func IsBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
}
