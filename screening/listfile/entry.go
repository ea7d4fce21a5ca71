package listfile

import (
	"errors"
	"net/netip"
	"regexp"
	"strings"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

// maxDigits is the length of the longest E.164 number.
const maxDigits = 15

var (
	errNoEntry  = errors.New("is not a number such as +12025550100, a prefix such as +1900* or a URI such as sip:user@example.com")
	errNoNumber = errors.New("is no possible number; it may lack an area code, or a * after a prefix")
	errLength   = errors.New("has no number's length, so it may match nobody; a prefix ends in *")
	errPlus     = errors.New("is in no allocated range, but would be without its +; it may lack its country code")
	errPrefix   = errors.New("could start a national or an international number; write it with + and its country code")
	errPattern  = errors.New("is a pattern that only a prefix such as +1900* can stand for")
	errRounded  = errors.New("is a number that a spreadsheet has rounded; format the column as text and enter it again")
	errURI      = errors.New("is no sip, sips or tel URI that names a caller")
)

// entry returns one entry's strict spelling. With an error too, the entry is only in doubt.
func (r *reader) entry(text string) (string, error) {
	text = strings.TrimFunc(text, textfile.IsBlank)
	if rest, ok := strings.CutPrefix(text, "!"); ok && !strings.Contains(rest, "!") {
		entry, err := r.entry(rest)
		if entry != "" {
			entry = "!" + entry
		}
		return entry, err
	}
	if len(text) > 1 && (text[0] == '<' && text[len(text)-1] == '>' || text[0] == '`' && text[len(text)-1] == '`') {
		text = text[1 : len(text)-1]
	}
	switch scheme, rest, _ := strings.Cut(text, ":"); {
	case isDigits(strings.TrimPrefix(text, "+")):
		return r.number(text)
	case strings.EqualFold(text, "anonymous"):
		return "anonymous", nil
	case strings.EqualFold(scheme, "tel") && strings.HasPrefix(rest, "+"):
		number, _, _ := strings.Cut(rest, ";")
		return r.written(number)
	case strings.EqualFold(scheme, "sip"), strings.EqualFold(scheme, "sips"), strings.EqualFold(scheme, "tel"):
		return r.uri(text)
	}
	return r.written(text)
}

func (r *reader) uri(text string) (string, error) {
	if _, err := sipguard.NewList(text); err != nil {
		return "", errURI
	}
	if uri, err := sipmsg.ParseURI(text); err == nil && r.plan.Identity(uri).IsNumber() {
		return r.number(r.plan.Identity(uri).String())
	}
	return text, nil
}

var (
	// wildcards end a prefix as shells, SQL, regular expressions and Asterisk's dial plan write one.
	wildcards = regexp.MustCompile(`^(?:\^\\?|_)?(\+?\d+)(?:\*+|[%…]|__+|\\d(?:[*+]|\{[\d,]+\})|[#?xXNZ]+[*!]?)\$?$`)
	dated     = regexp.MustCompile(`^(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:19|20|)\d\d)(?:$|[ T]\d)`)
	extension = regexp.MustCompile(`(?i)\d(\s*(?:x|ext\.?|extension)\s*\d{1,6})$`)
)

// written reads a number or a prefix that has more than digits in it.
func (r *reader) written(text string) (string, error) {
	if !strings.ContainsAny(text, "0123456789０１２３４５６７８９") || isDate(text) {
		return "", errNoEntry
	}
	text, err := unformatted(text)
	if err != nil {
		return "", err
	}
	plain := listline.WithoutSeparators(text)
	if strings.HasPrefix(plain, "+") || strings.HasPrefix(plain, "00") {
		plain = listline.WithoutSeparators(strings.Replace(text, "(0)", "", 1)) // dialled only inside the country
	}
	if isDigits(plain) && strings.HasSuffix(text, "...") {
		return r.prefix(plain)
	}
	if isDigits(strings.TrimPrefix(plain, "+")) {
		return r.number(plain)
	}
	if start, anchored := strings.CutPrefix(text, "^"); anchored && isDigits(strings.TrimPrefix(start, `\+`)) {
		plain += "*"
	}
	if strings.HasPrefix(text, "_") && strings.HasSuffix(text, ".") || strings.HasSuffix(text, "!") {
		plain = strings.TrimSuffix(plain, "!") + "*"
	}
	if match := wildcards.FindStringSubmatch(plain); match != nil {
		return r.prefix(match[1])
	}
	if match := extension.FindStringSubmatchIndex(text); match != nil {
		return r.written(text[:match[2]])
	}
	if strings.ContainsAny(text, `^$[]{}|\*?`) {
		return "", errPattern
	}
	return "", errNoEntry
}

// isDate also takes an IP address. Either has as many digits as some numbers.
func isDate(text string) bool {
	if text[0] == '+' {
		return false
	}
	if strings.Count(text, ".") == 3 {
		_, err := netip.ParseAddr(text)
		return err == nil
	}
	return dated.MatchString(text)
}

func (r *reader) number(plain string) (string, error) {
	id, possible := r.plan.Number(plain)
	digits, global := strings.CutPrefix(plain, "+")
	switch {
	case global && (len(digits) > maxDigits || digits[0] == '0'), possible && len(id.String()) > 1+maxDigits:
		return "", errNoNumber
	case global && sipmsg.MustParseIdentity(plain).IsAnonymous():
		return plain, nil
	case r.prefixes && !possible:
		return r.prefix(plain)
	case global && !possible:
		return plain, errLength // forged numbers have any length, so it stays
	case global && r.lacksCountryCode(id):
		return plain, errPlus
	case possible:
		return id.String(), nil
	case r.plan.CountryCode() == "":
		return "", ErrNoCountry
	}
	return "", errNoNumber
}

func (r *reader) lacksCountryCode(id sipmsg.Identity) bool {
	digits := id.String()[1:]
	if strings.HasPrefix(digits, r.plan.CountryCode()) || r.plan.Classify(id) >= dialplan.Premium {
		return false
	}
	national, _ := r.plan.Number(digits)
	return r.plan.Classify(national) >= dialplan.Premium
}

func (r *reader) prefix(start string) (string, error) {
	switch prefix, ok := r.plan.Prefix(start); {
	case ok && len(prefix) <= 1+maxDigits:
		return prefix + "*", nil
	case ok || start[0] == '+':
		return "", errNoNumber
	case r.plan.CountryCode() == "":
		return "", ErrNoCountry
	}
	return "", errPrefix
}

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
