package sipguard

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
)

func (s *callerSet) addEntry(entry string) error {
	text, as := strings.TrimFunc(entry, textfile.IsBlank), listed
	if rest, ok := strings.CutPrefix(text, "!"); ok {
		text, as = strings.TrimFunc(rest, textfile.IsBlank), excepted
	}
	if strings.HasPrefix(text, "<") && strings.HasSuffix(text, ">") {
		text = text[1 : len(text)-1]
	}
	scheme, rest, isURI := strings.Cut(text, ":")
	switch scheme = strings.ToLower(scheme); {
	case !isURI && scheme == "anonymous":
		s.withheld = max(s.withheld, as)
		return nil
	case !isURI:
		return s.addWrittenNumber(entry, text, as)
	case scheme == "tel" && strings.HasPrefix(rest, "+"):
		number, _, _ := strings.Cut(rest, ";")
		return s.addWrittenNumber(entry, number, as)
	case scheme != "sip" && scheme != "sips" && scheme != "tel":
		return badEntry(entry, "is neither a number nor a sip, sips or tel URI")
	}
	// Some editors save an accent apart from its letter, and no phone sends it so.
	uri, err := sipmsg.ParseURI(norm.NFC.String(text))
	if err != nil {
		return err
	}
	switch id := uri.Identity(); {
	case id.IsNumber():
		return s.addWrittenNumber(entry, id.String(), as)
	case uri.User() == "*" && uri.Host() != "":
		note(&s.domains, strings.Clone(uri.Host()), as)
		return nil
	case strings.HasSuffix(uri.User(), "*"):
		return badEntry(entry, "would match only itself: a * works after a number's first digits, as in +1900*, or as a whole user, as in sip:*@example.net")
	default:
		note(&s.others, id.Clone(), as)
		if plain, ok := strings.CutSuffix(id.String(), ":5060"); ok && uri.Port() != 0 {
			return s.addEntry(strings.Repeat("!", int(as-listed)) + plain) // a caller need not write the usual port
		}
		return nil
	}
}

func (s *callerSet) addWrittenNumber(entry, written string, as standing) error {
	number, prefix := strings.CutSuffix(listline.WithoutSeparators(written), "*")
	digits, global := strings.CutPrefix(number, "+")
	switch {
	case strings.Contains(written, "E+"):
		return badEntry(entry, "is a number that a spreadsheet has rounded; format the column as text and enter it again")
	case digits == "" || strings.Trim(digits, "0123456789") != "":
		return badEntry(entry, "is not a number such as +12025550100, a prefix such as +1900* or a URI such as sip:user@example.com")
	case !global || digits[0] == '0':
		return badEntry(entry, "must start with + and a country code")
	case strings.Contains(written, "(0)"):
		return badEntry(entry, "has a (0), which is dialled only inside its country; leave it out")
	case len(digits) > maxDigits:
		return badEntry(entry, "has more than 15 digits")
	}
	s.addNumber(digits, prefix, as)
	return nil
}

func badEntry(entry, problem string) error {
	return fmt.Errorf("%w entry: %.64q %s", sipmsg.ErrMalformed, entry, problem)
}
