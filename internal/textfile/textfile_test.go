package textfile_test

import (
	"encoding/binary"
	"maps"
	"strings"
	"testing"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

// savings returns the ways in which editors save a text that starts with an ASCII character.
func savings(text string) map[string]string {
	crlf := strings.ReplaceAll(text, "\n", "\r\n")
	return map[string]string{
		"plain":                text,
		"CRLF":                 crlf,
		"CR":                   strings.ReplaceAll(text, "\n", "\r"),
		"CRLF converted twice": strings.ReplaceAll(text, "\n", "\r\r\n"),
		"byte-order mark":      "\uFEFF" + text,
		"two byte-order marks": "\uFEFF\uFEFF" + text,
		"Ctrl-Z":               crlf + "\x1a",
		"UTF-16LE":             inUTF16("\uFEFF"+crlf, binary.LittleEndian),
		"UTF-16BE":             inUTF16("\uFEFF"+crlf, binary.BigEndian),
		"UTF-16LE, unmarked":   inUTF16(text, binary.LittleEndian),
		"UTF-16BE, unmarked":   inUTF16(text, binary.BigEndian),
	}
}

func TestEverySavingGivesTheSameText(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		text := rapid.StringMatching(`[a-z#\n]([^\r\x00\x1a]|[\né😀])*`).Draw(t, "text")
		for name, file := range savings(text) {
			got, err := textfile.Decode([]byte(file))
			require.NoError(t, err, name)
			require.Equal(t, text, got, name)
		}
	})
}

func TestDecodeDoesNotGuess(t *testing.T) {
	for file, cause := range map[string]string{
		"a\r\n\r\ncaf\xe9":              `line 3 is not UTF-8`,
		"a#\xe9":                        "line 1",
		"ab\x00c":                       "line 1",
		"\xff\xfea\x00b":                "middle of a character",
		"\xff\xfe\x00\x00a\x00\x00\x00": "UTF-32",
		"\x00\x00\xfe\xff\x00\x00\x00a": "UTF-32",
		"a\x00\x00\x00b\x00\x00\x00":    "line 1",
	} {
		text, err := textfile.Decode([]byte(file))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, "%q", file)
		assert.ErrorContains(t, err, cause)
		assert.Empty(t, text)
	}
}

func TestALegacyCodePageIsHarmlessInAComment(t *testing.T) {
	text, err := textfile.Decode([]byte("# caf\xe9\na # \xe9"))
	require.NoError(t, err)
	assert.Equal(t, "# caf\uFFFD\na # \uFFFD", text)
}

func TestUTF8LeavesOtherDataAlone(t *testing.T) {
	for _, data := range []string{"", "a", "\xe9\r\n\x1a", "\xef\xbb"} {
		got, err := textfile.UTF8([]byte(data))
		require.NoError(t, err)
		assert.Equal(t, data, string(got))
	}
}

func TestLinesKeepTheirNumbers(t *testing.T) {
	lines := maps.Collect(textfile.Lines("# title\n\n a b\t\n\uFEFF # joined\n\u00a0\u202ac\u202c\n\u200b\nd # e"))
	assert.Equal(t, map[int]string{3: "a b", 5: "c", 7: "d # e"}, lines)
}

func TestStripComment(t *testing.T) {
	for line, want := range map[string]string{"a # b # c": "a", "a\u00a0\t#": "a", "# a": "", "*67# a#b": "*67# a#b"} {
		assert.Equal(t, want, textfile.StripComment(line))
	}
}

func TestDecodeGrowsWithItsInput(t *testing.T) {
	testenv.Growth(t, 10_000, func(n int) func() {
		file := []byte(inUTF16(strings.Repeat("a\r\n", n), binary.LittleEndian))
		return func() {
			_, err := textfile.Decode(file)
			require.NoError(t, err)
		}
	})
}

func FuzzDecode(f *testing.F) {
	for _, file := range savings("a # é\n") {
		f.Add([]byte(file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		text, err := textfile.Decode(file)
		if err != nil {
			require.ErrorIs(t, err, sipmsg.ErrMalformed)
			return
		}
		require.True(t, utf8.ValidString(text))
		require.NotContains(t, text, "\r")
		for _, line := range textfile.Lines(text) {
			require.NotContains(t, textfile.StripComment(line), "\x00")
		}
	})
}
