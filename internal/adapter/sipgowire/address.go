package sipgowire

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"
)

const space = " \t"

// Mangled reports whether sipgo has misread h, a From, To or Contact. It splits parameters at every
// semicolon, even inside quotes, keeps the white space around names, values and a bare URI, and
// knows the tag only in lower case. It then misses a tag or sees a false one, and writes back
// another header than it got.
func Mangled(h sip.Header) bool {
	uri, params := addressOf(h)
	return uri != nil && (hasSpace(uri.Host) || slices.ContainsFunc(*params, func(p sip.HeaderKV) bool {
		return hasSpace(p.K) || hasSpace(p.V) || strings.Contains(p.K, "=") || strings.Count(p.V, `"`)%2 == 1 ||
			p.K != "tag" && strings.EqualFold(p.K, "tag")
	}))
}

// Mended returns h, or if that is [Mangled] a copy of the same type that says what its sender wrote.
func Mended[H sip.Header](h H) H {
	if Mangled(h) {
		h = sip.HeaderClone(h).(H)
		mend(h)
	}
	return h
}

// Mend corrects each [Mangled] header of a message that nobody else is reading.
func Mend(msg *sip.MessageData) {
	for _, h := range msg.Headers() {
		if Mangled(h) {
			mend(h)
		}
	}
}

func addressOf(h sip.Header) (*sip.Uri, *sip.HeaderParams) {
	switch h := h.(type) {
	case *sip.FromHeader:
		return &h.Address, &h.Params
	case *sip.ToHeader:
		return &h.Address, &h.Params
	case *sip.ContactHeader:
		return &h.Address, &h.Params
	}
	return nil, nil
}

func mend(h sip.Header) {
	uri, params := addressOf(h)
	uri.Host = strings.TrimRight(uri.Host, space)
	var mended sip.HeaderParams
	for _, param := range rejoin(*params) {
		name, value, _ := strings.Cut(param, "=")
		switch name, value = strings.Trim(name, space), strings.Trim(value, space); {
		case name == "" && value == "":
		case strings.EqualFold(name, "tag"):
			mended = append(mended, sip.HeaderKV{K: "tag", V: value})
		case hasSpace(value): // sipgo would put a second pair of quotes around a value, but not a name
			mended = append(mended, sip.HeaderKV{K: name + "=" + value})
		default:
			mended = append(mended, sip.HeaderKV{K: name, V: value})
		}
	}
	*params = mended
}

// rejoin returns each parameter as text, with the pieces of a quoted string together again.
func rejoin(pieces sip.HeaderParams) (params []string) {
	var param []byte
	quoted := false
	for i, piece := range pieces {
		start := len(param)
		if param = append(param, piece.K...); piece.V != "" {
			param = append(append(param, '='), piece.V...)
		}
		for at := start; at < len(param); at++ {
			if quoted && param[at] == '\\' {
				at++
			} else if param[at] == '"' {
				quoted = !quoted
			}
		}
		if quoted && i < len(pieces)-1 {
			param = append(param, ';')
		} else {
			params, param = append(params, string(param)), param[:0]
		}
	}
	return params
}

func hasSpace(s string) bool {
	return strings.IndexByte(s, ' ') >= 0 || strings.IndexByte(s, '\t') >= 0
}
