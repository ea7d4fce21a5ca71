package blocked

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

const (
	statusCode   = 603
	reasonPhrase = "Network Blocked"
	q850Cause    = 21 // call rejected
	version      = "analytics1"
	maxIDLength  = 64
)

var (
	// ErrMalformed means that a notice breaks the rules of its format.
	ErrMalformed = sipmsg.ErrMalformed

	// ErrNoContact means that a notice names nobody to ask. It comes together with [ErrMalformed].
	ErrNoContact = errors.New("no url, tel or email to contact")
)

// A Location is the network that blocked the call, as the caller sees it (RFC 8606).
type Location string

// The locations that a notice may have.
const (
	LN  Location = "LN"  // the caller's public network
	TN  Location = "TN"  // a transit network
	RLN Location = "RLN" // the callee's public network
	LPN Location = "LPN" // the caller's private network
	RPN Location = "RPN" // the callee's private network
)

func (l Location) known() bool {
	return l == LN || l == TN || l == RLN || l == LPN || l == RPN
}

// A Notice says whom to ask about a blocked call. It needs at least one of URL, Tel and Email.
type Notice struct {
	URL   string // HTTPS
	Tel   string // "+" and digits
	Email string

	// ID, if not empty, lets the blocker find the call: up to 64 letters, digits, "_" and "-".
	ID string

	// Location is written as [RLN] if it is empty.
	Location Location

	// Q850 puts "Q.850;cause=21" in place of "SIP;cause=603".
	Q850 bool
}

// A field is one of the pairs that follow the version.
type field struct {
	name  string
	value *string
	valid func(string) bool
	want  string
}

// fields lists the pairs in the order in which they are written.
func (n *Notice) fields() [4]field {
	return [...]field{
		{"url", &n.URL, isHTTPS, "an HTTPS URL"},
		{"tel", &n.Tel, isNumber, "+ and digits"},
		{"email", &n.Email, isEmail, "an email address"},
		{"id", &n.ID, isID, "1 to 64 letters, digits, _ and -"},
	}
}

func (f field) check(value string) error {
	switch {
	case value == "":
	case strings.ContainsAny(value, `;"`):
		return malformed("%s %.64q has a semicolon or a quote, which the format cannot carry", f.name, value)
	case !f.valid(value):
		return malformed("%s %.64q is not %s", f.name, value, f.want)
	}
	return nil
}

func (n Notice) hasContact() bool {
	return n.URL != "" || n.Tel != "" || n.Email != ""
}

// Validate refuses a notice that could not be written, or that a caller could not use.
func (n Notice) Validate() error {
	for _, f := range n.fields() {
		if err := f.check(*f.value); err != nil {
			return err
		}
	}
	if !n.hasContact() {
		return fmt.Errorf("blocked: %w notice: %w", ErrMalformed, ErrNoContact)
	}
	if n.Location != "" && !n.Location.known() {
		return malformed("location %.64q is none of LN, TN, RLN, LPN and RPN", n.Location)
	}
	return nil
}

// Header returns the Reason line.
func (n Notice) Header() (sipmsg.Header, error) {
	if err := n.Validate(); err != nil {
		return sipmsg.Header{}, err
	}
	text := "v=" + version
	for _, f := range n.fields() {
		if *f.value != "" {
			text += ";" + f.name + "=" + *f.value
		}
	}
	params, err := sipmsg.Params{}.With("location", string(cmp.Or(n.Location, RLN)))
	if err != nil {
		return sipmsg.Header{}, err
	}
	reason := sipmsg.Reason{Protocol: "SIP", Cause: statusCode, Text: text, Params: params}
	if n.Q850 {
		reason.Protocol, reason.Cause = "Q.850", q850Cause
	}
	return reason.Header()
}

// Reply returns the whole response.
func (n Notice) Reply() (sipmsg.Reply, error) {
	header, err := n.Header()
	if err != nil {
		return sipmsg.Reply{}, err
	}
	return sipmsg.Reply{Code: statusCode, Reason: reasonPhrase, Headers: []sipmsg.Header{header}}, nil
}

func isHTTPS(s string) bool {
	u, err := url.Parse(s)
	return err == nil && u.Scheme == "https" && u.Hostname() != "" && u.User == nil && isWord(s)
}

func isNumber(s string) bool {
	return len(s) > 1 && s[0] == '+' && strings.Trim(s[1:], "0123456789") == ""
}

func isEmail(s string) bool {
	local, domain, _ := strings.Cut(s, "@")
	return local != "" && domain != "" && !strings.Contains(domain, "@") && isWord(s)
}

func isID(s string) bool {
	return len(s) <= maxIDLength && !strings.ContainsFunc(s, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '_' && r != '-'
	})
}

// isWord reports whether s is all visible, and has nothing that would need an escape in a header.
func isWord(s string) bool {
	return utf8.ValidString(s) && !strings.ContainsFunc(s, func(r rune) bool {
		return !unicode.IsPrint(r) || strings.ContainsRune(` \<>`, r)
	})
}

func malformed(format string, args ...any) error {
	return fmt.Errorf("blocked: %w notice: %s", ErrMalformed, fmt.Sprintf(format, args...))
}
