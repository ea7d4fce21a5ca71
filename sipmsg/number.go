package sipmsg

import "strings"

// visualSeparators may stand anywhere in a telephone number (RFC 3966, Section 5.1.1). The space
// is how people write numbers, and how some gateways do, escaped.
const visualSeparators = "-.() "

var localNumberChars = newCharset(digits + "abcdefABCDEF*#")

// globalNumber returns s as "+" and digits, if that is all it has apart from separators.
func globalNumber(s string) (string, bool) {
	if !strings.HasPrefix(s, "+") {
		return "", false
	}
	if !digitChars.spells(s[1:]) {
		if s = withoutSeparators(s); !digitChars.spells(s[1:]) {
			return "", false
		}
	}
	return s, true
}

func isLocalNumber(s string) bool {
	return localNumberChars.spells(withoutSeparators(s))
}

func withoutSeparators(s string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(visualSeparators, r) {
			return -1
		}
		return r
	}, s)
}
