package sipmsg

import (
	"strconv"
	"strings"
)

// An Identity is a party in its one spelling, so that == tells whether two URIs name the same
// one. Lists, remembered callers and permissions are keyed by it. Messages still go to the URI
// as it was given.
//
//   - A global number, from a tel URI or from a SIP user part that starts with "+", is "+" and
//     digits. Separators, the host and all parameters go.
//   - Any other SIP or SIPS URI is "sip:user@host", with its port if it has one. The host is in
//     lower case and escapes are normalised. The user keeps its case. Parameters go.
//   - A local number is "tel:" and its digits, with its phone-context. No country is guessed.
//   - Any other URI stays as it is, with its scheme in lower case.
//
// An identity that was read from a message may share that message's memory. Store
// [Identity.Clone] of it.
type Identity struct {
	text string
}

// ParseIdentity reads a URI, or a global number as people write it: "+1 (202) 555-0100".
func ParseIdentity(s string) (Identity, error) {
	if s = trim(s); strings.HasPrefix(s, "+") {
		number, ok := globalNumber(s)
		if !ok {
			return Identity{}, malformed("number", "%.64q is not + and digits", s)
		}
		return Identity{number}, nil
	}
	if strings.IndexByte(s, ':') < 0 {
		return Identity{}, malformed("identity", "%.64q is neither a number with + and its country code nor a URI such as sip:user@host", s)
	}
	u, err := ParseURI(s)
	if err != nil {
		return Identity{}, err
	}
	return u.Identity(), nil
}

// MustParseIdentity is [ParseIdentity] for constants in programs and tests. It panics on an error.
func MustParseIdentity(s string) Identity {
	id, err := ParseIdentity(s)
	if err != nil {
		panic(err)
	}
	return id
}

// Identity returns the party that the URI names.
func (u URI) Identity() Identity {
	user, _, _ := cut(u.userinfo, ':')
	subscriber, _, hasUserParams := cut(user, ';')
	if number, ok := globalNumber(unescape(subscriber)); ok {
		return Identity{number}
	}
	switch {
	case u.scheme == "tel":
		return u.localIdentity()
	case !u.isSIP():
		return Identity{u.scheme + u.text[len(u.scheme):]}
	}
	if hasUserParams && subscriber != "" {
		// Only in a telephone number does a semicolon start parameters.
		if kind, _ := u.Params().Get("user"); equalFold(kind, "phone") {
			user = subscriber
		}
	}
	return u.sipIdentity(normalEscapes(user))
}

func (u URI) sipIdentity(user string) Identity {
	var space [96]byte
	text := append(space[:0], "sip:"...)
	if user != "" {
		text = append(append(text, user...), '@')
	}
	text = append(text, u.Host()...)
	if u.port != 0 {
		text = strconv.AppendUint(append(text, ':'), uint64(u.port), 10)
	}
	// Most URIs are written this way already, and then no copy is needed.
	if written := u.text[:u.paramsAt]; written == string(text) {
		return Identity{written}
	}
	return Identity{string(text)}
}

func (u URI) localIdentity() Identity {
	text := "tel:" + normalEscapes(strings.ToLower(withoutSeparators(u.User())))
	if context := u.comparableParams()["phone-context"]; context != "" {
		text += ";phone-context=" + escape(context, paramChars)
	}
	return Identity{text}
}

// URI returns a URI with this identity: a tel URI for a number.
func (id Identity) URI() URI {
	text := id.text
	if id.IsNumber() {
		text = "tel:" + text
	}
	u, _ := ParseURI(text) // only the zero identity fails, and it gives the zero URI
	return u
}

// Domain returns the host of a SIP identity, as [URI.Host] does. Any other has none.
func (id Identity) Domain() string {
	if id.IsNumber() {
		return ""
	}
	return id.URI().Host()
}

// IsNumber reports whether the identity is a global telephone number.
func (id Identity) IsNumber() bool {
	return strings.HasPrefix(id.text, "+")
}

// IsZero reports whether id is the zero value, which names nobody.
func (id Identity) IsZero() bool {
	return id.text == ""
}

// Clone returns an equal identity that keeps no message alive.
func (id Identity) Clone() Identity {
	return Identity{strings.Clone(id.text)}
}

// String returns the one spelling, which [ParseIdentity] reads back.
func (id Identity) String() string {
	return id.text
}

// MarshalText returns the text of [Identity.String].
func (id Identity) MarshalText() ([]byte, error) {
	return []byte(id.text), nil
}

// UnmarshalText reads what [ParseIdentity] reads. Empty text gives the zero value.
func (id *Identity) UnmarshalText(text []byte) error {
	return unmarshal(id, text, ParseIdentity)
}
