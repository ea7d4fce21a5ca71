package sipguard

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/textfile/listline"
	"github.com/sipguard/sipguard/sipmsg"
)

// exemption returns the rule by which a request passes unexamined, or "".
func (g *Guard) exemption(req sipmsg.Request) Rule {
	switch {
	case g.emergency.calledBy(req.RequestURI()):
		return RuleEmergency
	case g.config.Trust.Includes(req) && isCallback(req):
		return RuleCallback
	case g.config.Exempt != nil && g.config.Exempt(req):
		return RuleExempt
	}
	return ""
}

// isCallback reports whether an emergency centre says that it is calling back (RFC 7090).
func isCallback(req sipmsg.Request) bool {
	return slices.ContainsFunc(sipmsg.Items(req, "Priority"), func(priority string) bool {
		return strings.EqualFold(priority, "psap-callback")
	})
}

// isKeepAlive reports whether a trunk only asks if we are up. Trunks put any user in such a
// request's URI, and none of it rings a phone.
func isKeepAlive(req sipmsg.Request) bool {
	return req.Method() == "OPTIONS" || req.Method() == "NOTIFY" && slices.Equal(req.Values("Event"), []string{"keep-alive"})
}

// emergencyNumbers holds dial strings without separators.
type emergencyNumbers []string

func newEmergencyNumbers(configured []string) (emergencyNumbers, error) {
	if configured == nil {
		return emergencyNumbers{"911", "112"}, nil
	}
	var numbers emergencyNumbers
	for _, written := range configured {
		number := listline.WithoutSeparators(written)
		if digits := strings.TrimPrefix(number, "+"); digits == "" || strings.Trim(digits, "0123456789*#") != "" {
			return nil, configError("Emergency", fmt.Sprintf("has %q, which is not a number to dial", written))
		}
		numbers = append(numbers, number)
	}
	return numbers, nil
}

// calledBy reports whether a Request-URI names an emergency service. The To header has no say: it
// does not route the call, so a spammer could write anything there.
func (numbers emergencyNumbers) calledBy(uri string) bool {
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
	if len(uri) < len(sos) || !strings.EqualFold(uri[:len(sos)], sos) {
		return false
	}
	rest := uri[len(sos):]
	return rest == "" || (rest[0] == '.' || rest[0] == ';') && !strings.Contains(rest, "@")
}

// mayBeIn spares nearly every call the parsing of its URI: a user part that starts with a letter,
// a digit or a + can only be a number that starts the same.
func (numbers emergencyNumbers) mayBeIn(uri string) bool {
	_, user, _ := strings.Cut(uri, ":")
	if user == "" || user[0] != '+' && (user[0] < '0' || user[0] > 'z') {
		return true
	}
	return slices.ContainsFunc(numbers, func(number string) bool { return number[0] == user[0] })
}
