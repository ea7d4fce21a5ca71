package xmldoc

import (
	"bytes"
	"encoding/binary"
	"regexp"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
)

const (
	byteOrderMark = "\uFEFF"
	declaration   = `<?xml version="1.0" encoding="UTF-8"?>`
)

// declarationSyntax is XML 1.0's XMLDecl. Its groups are the quoted version and encoding.
var declarationSyntax = regexp.MustCompile(strings.ReplaceAll(
	`^<\?xml_+version_*=_*("1\.\d+"|'1\.\d+')`+
		`(?:_+encoding_*=_*("[A-Za-z][\w.-]*"|'[A-Za-z][\w.-]*'))?`+
		`(?:_+standalone_*=_*(?:"(?:yes|no)"|'(?:yes|no)'))?_*\?>`, "_", `[ \t\r\n]`))

// A prolog is a document's XML declaration. It is zero if there is none.
type prolog struct {
	start, end        int
	version, encoding string
}

// readProlog allows space before the declaration, which pasting adds.
func readProlog(text string) prolog {
	const longest = 512
	start := len(text) - len(strings.TrimLeft(text, space))
	m := declarationSyntax.FindStringSubmatch(text[start:min(start+longest, len(text))])
	if m == nil {
		return prolog{}
	}
	return prolog{start, start + len(m[0]), strings.Trim(m[1], `"'`), strings.Trim(m[2], `"'`)}
}

// ToUTF8 returns a document or a fragment as UTF-8 without a byte-order mark. It
// replaces a declaration that would be untrue or misplaced, and changes nothing else.
func ToUTF8(b []byte) (string, error) {
	text, err := decode(b)
	if err != nil {
		return "", err
	}
	p := readProlog(text)
	if p.end == 0 || p.start == 0 && p.version == "1.0" && (p.encoding == "" || strings.EqualFold(p.encoding, "UTF-8")) {
		return text, nil
	}
	return declaration + text[p.end:], nil
}

// decode believes the bytes before the declaration, because an editor that saves
// a file in another encoding leaves the declaration as it was.
func decode(b []byte) (string, error) {
	switch {
	case bytes.HasPrefix(b, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(b, []byte("\x00\x00")), bytes.HasPrefix(b, []byte("<\x00\x00\x00")):
		return "", malformedAt("", 0, "%w: UTF-32 is not read; use UTF-8", ErrEncoding)
	case bytes.HasPrefix(b, []byte("\xff\xfe")), len(b) > 1 && b[1] == 0:
		return decodeUTF16(b, binary.LittleEndian)
	case bytes.HasPrefix(b, []byte("\xfe\xff")), len(b) > 1 && b[0] == 0:
		return decodeUTF16(b, binary.BigEndian)
	}
	text := string(b)
	switch name := readProlog(text).encoding; strings.ToLower(name) {
	case "", "utf-8", "utf8", "utf-16", "utf-16le", "utf-16be", "unicode":
		return checkUTF8(strings.TrimLeft(text, byteOrderMark))
	default:
		return decodeLegacy(b, name)
	}
}

func checkUTF8(text string) (string, error) {
	if !utf8.ValidString(text) {
		for i, r := range text {
			if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\uFFFD") {
				return "", malformedAt(text, i, "%w: byte %#x is not UTF-8; save as UTF-8 or declare the encoding", ErrEncoding, text[i])
			}
		}
	}
	return text, nil
}

func decodeUTF16(b []byte, order binary.ByteOrder) (string, error) {
	var text strings.Builder
	text.Grow(len(b) / 2)
	for ; len(b) >= 2; b = b[2:] {
		r := rune(order.Uint16(b))
		if utf16.IsSurrogate(r) {
			if len(b) < 4 {
				break
			}
			if r = utf16.DecodeRune(r, rune(order.Uint16(b[2:]))); r == utf8.RuneError {
				break
			}
			b = b[2:]
		}
		text.WriteRune(r)
	}
	if len(b) > 0 {
		return "", malformedAt(text.String(), text.Len(), "%w: half a UTF-16 character", ErrEncoding)
	}
	return strings.TrimLeft(text.String(), byteOrderMark), nil
}

func decodeLegacy(b []byte, name string) (string, error) {
	charset, err := ianaindex.IANA.Encoding(name)
	if err != nil || charset == nil {
		// Browsers know common labels, such as cp1252, that IANA does not.
		if charset, err = htmlindex.Get(name); err != nil {
			return "", malformedAt("", 0, "%w: %s is unknown", ErrEncoding, Excerpt(name))
		}
	}
	decoded, err := charset.NewDecoder().Bytes(b)
	text := string(decoded)
	if i := strings.IndexRune(text, utf8.RuneError); err != nil || i >= 0 {
		return "", malformedAt(text, max(i, 0), "%w: bytes that are not %s", ErrEncoding, Excerpt(name))
	}
	return text, nil
}
