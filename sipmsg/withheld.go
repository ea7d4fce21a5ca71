package sipmsg

import "strings"

// anonymous is the From of a caller who hides (RFC 3323, Section 4.1.1.3).
const anonymous = "sip:anonymous@anonymous.invalid"

// IsAnonymous reports whether the identity stands for a caller who is not named, and so for many
// callers at once: the zero value, a host under .invalid, or one of the names and numbers that
// carriers put in place of a withheld number.
func (id Identity) IsAnonymous() bool {
	if id.IsNumber() {
		return isStandIn(id.text[1:])
	}
	u := id.URI()
	return id.IsZero() || isStandIn(strings.ToLower(u.User())) || strings.HasSuffix("."+u.Host(), ".invalid")
}

// IsWithheld reports whether the identity shows a callee nobody: it is anonymous, or ten zeros or
// a host with no user, which is how some gateways send a call that has no number.
func (id Identity) IsWithheld() bool {
	return id.IsAnonymous() || id.text == "+10000000000" || strings.HasPrefix(id.text, "sip:") && strings.IndexByte(id.text, '@') < 0
}

func isStandIn(user string) bool {
	switch user {
	case "anonymous", "restricted", "unavailable", "unknown", "private", "withheld", "blocked":
		return true
	case "266696687", "7378742833", "86282452253", "8656696", "2562533":
		// Twilio spells ANONYMOUS, RESTRICTED, UNAVAILABLE, UNKNOWN and BLOCKED on the keypad.
		return true
	}
	return false
}

// asksPrivacy reports whether the caller wants their identity kept from the callee (RFC 5079, Section 3).
func asksPrivacy(req Request) bool {
	for _, line := range req.Values("Privacy") {
		for value := range strings.FieldsFuncSeq(line, func(r rune) bool { return r == ';' || r == ',' }) {
			if value = trim(value); equalFold(value, "id") || equalFold(value, "user") {
				return true
			}
		}
	}
	return false
}

// hidesParty reports whether a Remote-Party-ID says that its number is not to be shown.
func hidesParty(params Params) bool {
	privacy, _ := params.Get("privacy")
	privacy, _, _ = strings.Cut(privacy, "-") // "full-network" says who asked for it
	return equalFold(privacy, "full") || equalFold(privacy, "uri")
}
