package calllog

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/sipmsg"
)

// party reads a number, a URI, an extension or a name. Nothing stands for a withheld number.
func (r *reader) party(text string) (sipmsg.Identity, error) {
	text = bare(text)
	if strings.Contains(text, ":") {
		address, err := sipmsg.ParseAddress(text)
		if u, plainErr := sipmsg.ParseURI(text); plainErr == nil {
			address.URI, err = u, nil
		}
		if err != nil {
			return sipmsg.Identity{}, fmt.Errorf("%.40q is no number or URI", text)
		}
		return r.Plan.Identity(address.URI), nil
	}
	if id, ok := r.Plan.Number(text); ok {
		return id, nil
	}
	switch mantissa, _, found := strings.Cut(strings.ToUpper(text), "E+"); {
	case found && strings.Trim(mantissa, "0123456789.,") == "":
		return sipmsg.Identity{}, fmt.Errorf("a spreadsheet has rounded the number %.40q; export the records again", text)
	case text == "":
		text = "anonymous"
	case text[0] == '+':
		return sipmsg.ParseIdentity(text)
	case strings.Contains(text, "@"):
		return r.party("sip:" + text)
	}
	return sipmsg.ParseIdentity("sip:" + url.PathEscape(text) + "@localhost")
}

// bare removes what keeps a spreadsheet from taking a number for a quantity, or what it adds when it does.
func bare(text string) string {
	if strings.HasPrefix(text, `="`) {
		text = strings.TrimSuffix(text[2:], `"`)
	}
	text = strings.TrimPrefix(text, "'")
	if whole, ok := strings.CutSuffix(text, ".0"); ok && isDigits(strings.TrimPrefix(whole, "+")) {
		return whole
	}
	if mantissa, exponent, ok := strings.Cut(text, "E+"); ok && len(mantissa) > 2 && !isDigits(mantissa[1:2]) {
		// It is not rounded if it has as many decimals as its exponent says.
		if n, _ := strconv.Atoi(exponent); n == len(mantissa)-2 && isDigits(mantissa[:1]+mantissa[2:]) {
			return mantissa[:1] + mantissa[2:]
		}
	}
	if plain := strings.ReplaceAll(text, ",", ""); len(plain) < len(text) && isDigits(strings.TrimPrefix(plain, "+")) {
		return plain
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r <= '~':
		case textfile.IsBlank(r), r >= '‐' && r <= '―':
			return -1
		case r >= '！' && r <= '～':
			return r - '！' + '!'
		}
		return r
	}, text)
}

func isDigits(text string) bool {
	return text != "" && strings.Trim(text, "0123456789") == ""
}

// longestExtension is in digits. Few numbers outside are as short.
const longestExtension = 6

func isExtension(text string) bool {
	return isDigits(text) && len(text) <= longestExtension
}

// isOutside reports whether a text is a number, and too long for an extension.
func isOutside(text string) bool {
	return len(text) > longestExtension && strings.Trim(text, "0123456789+-.()/ ") == ""
}

func (r *reader) isNational(text string) bool {
	id, ok := r.Plan.Number(text)
	return ok && strings.HasPrefix(id.String(), "+"+r.Plan.CountryCode())
}
