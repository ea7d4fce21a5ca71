// Package emergency knows a call to the emergency services, and their call back. The Guard and the
// limits in front of it share it, so that no limit stops a call that the Guard would exempt.
package emergency

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
)

// Numbers holds dial strings without separators.
type Numbers []string

// Read takes numbers as people write them. Nil means 911 and 112.
func Read(configured []string) (Numbers, error) {
	if configured == nil {
		return Numbers{"911", "112"}, nil
	}
	numbers := Numbers{}
	for _, written := range configured {
		number := listline.WithoutSeparators(written)
		if digits := strings.TrimPrefix(number, "+"); digits == "" || strings.Trim(digits, "0123456789*#") != "" {
			return nil, fmt.Errorf("has %q, which is not a number to dial", written)
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

// CalledBy reports whether a Request-URI names an emergency service. The To header has no say: it
// does not route the call, so a spammer could write anything there.
func (numbers Numbers) CalledBy(uri string) bool {
	if isSOS(uri) {
		return true
	}
	if !numbers.mayBeIn(uri) {
		return false
	}
	u, err := sipmsg.ParseURI(uri)
	if err != nil {
		return false
	}
	dialled, _, _ := strings.Cut(u.User(), ";")
	return slices.Contains(numbers, listline.WithoutSeparators(dialled))
}

// isSOS reports whether uri is urn:service:sos or a sub-service, such as sos.fire (RFC 5031). It
// overlooks the parameters that some stacks add to any Request-URI, but not an @, in which a next
// hop could find someone else to ring.
func isSOS(uri string) bool {
	const sos = "urn:service:sos"
	if len(uri) < len(sos) || uri[0]|0x20 != 'u' || !strings.EqualFold(uri[:len(sos)], sos) {
		return false
	}
	rest := uri[len(sos):]
	return rest == "" || (rest[0] == '.' || rest[0] == ';') && !strings.Contains(rest, "@")
}

// mayBeIn spares nearly every call the parsing of its URI: a user part that starts with a letter,
// a digit or a + can only be a number that starts the same.
func (numbers Numbers) mayBeIn(uri string) bool {
	user := uri[strings.IndexByte(uri, ':')+1:]
	if user == "" || user[0] != '+' && (user[0] < '0' || user[0] > 'z') {
		return true
	}
	return slices.ContainsFunc(numbers, func(number string) bool { return number[0] == user[0] })
}

// IsCallback reports whether a request says that an emergency centre is calling back (RFC 7090).
// Anyone can say so, so ask it only of a trusted sender.
func IsCallback(req sipmsg.Request) bool {
	return slices.ContainsFunc(sipmsg.Items(req, "Priority"), func(priority string) bool {
		return strings.EqualFold(priority, "psap-callback")
	})
}
