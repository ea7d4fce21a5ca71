package intake

import (
	"bytes"
	"fmt"
	"regexp"
)

// unescaped matches a quoted string, and a percent sign with what should be its two digits.
var unescaped = regexp.MustCompile(`"[^"]*"|%[[:xdigit:]]{0,2}`)

// escapeTarget returns a request with the quoted strings and stray percent signs of its Request-URI
// escaped, and reports whether there were any. Some phones write those in their Contact, and the other
// end repeats that in its BYE.
func escapeTarget(data []byte) (mended []byte, changed bool) {
	const longest = 1024
	end := bytes.IndexByte(data[:min(len(data), longest)], '\n')
	if end < 0 || !bytes.ContainsAny(data[:end], `"%`) {
		return nil, false
	}
	mended = unescaped.ReplaceAllFunc(data[:end], func(match []byte) (escaped []byte) {
		if match[0] == '%' && len(match) == len("%00") {
			return match
		}
		for _, c := range match {
			if '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z' {
				escaped = append(escaped, c)
			} else {
				escaped = fmt.Appendf(escaped, "%%%02X", c)
			}
		}
		return escaped
	})
	if len(mended) == end {
		return nil, false
	}
	return append(mended, data[end:]...), true
}
