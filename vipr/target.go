package vipr

import (
	"context"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// NumbersOnly returns the call agent's rule of the draft's Section 3, for a
// server behind a [Border]: a request outside a dialog gets a 403 unless it is
// for an E.164 number, as sip:+number@domain or tel:+number. It reads no ticket.
func NumbersOnly() sipmsg.Filter {
	return sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if !sipmsg.OutsideDialog(req) {
			return sipmsg.Passed(reasonInDialog), nil
		}
		if uri, err := sipmsg.ParseURI(req.RequestURI()); err != nil || !isNumber(uri.Identity().String()) {
			return forbidden("not an E.164 number"), nil
		}
		return sipmsg.Passed("E.164 number"), nil
	})
}

// parseTarget splits a Request-URI of the form sip:+number@domain. Any other gives no number.
func parseTarget(requestURI string) (number, domain string) {
	// The plain spelling is nearly every call's, and needs no URI parser.
	if rest, ok := strings.CutPrefix(requestURI, "sip:"); ok {
		number, domain, _ = strings.Cut(rest, "@")
		if isNumber(number) && isHostName(domain) {
			return number, domain
		}
	}
	return parseAnyTarget(requestURI)
}

func parseAnyTarget(requestURI string) (number, domain string) {
	uri, err := sipmsg.ParseURI(requestURI)
	// A Request-URI has no headers (RFC 3261, Section 19.1.1), and a later hop might act on them.
	if err == nil && (uri.Scheme() == "sip" || uri.Scheme() == "sips") && uri.Headers() == "" {
		if number := uri.Identity().String(); isNumber(number) {
			return number, uri.Host()
		}
	}
	return "", ""
}

// isNumber reports whether s is a plus sign and as many digits as E.164 allows.
func isNumber[T string | []byte](s T) bool {
	if len(s) < 2 || len(s) > 1+maxDigits || s[0] != '+' {
		return false
	}
	for i := 1; i < len(s); i++ {
		if s[i]-'0' > 9 {
			return false
		}
	}
	return true
}

// canonicalNumber gives the one spelling of a number that a user wrote.
func canonicalNumber(s string) (string, bool) {
	if isNumber(s) {
		return s, true
	}
	identity, err := sipmsg.ParseIdentity(s)
	return identity.String(), err == nil && isNumber(identity.String())
}
