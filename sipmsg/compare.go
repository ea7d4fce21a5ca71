package sipmsg

import (
	"maps"
	"slices"
	"strings"
)

// Equal compares SIP and SIPS URIs by RFC 3261, Section 19.1.4, and tel URIs by RFC 3966,
// Section 4. URIs of another scheme are equal when all after the scheme is the same.
//
// To ask whether two URIs name the same party, compare their [Identity] instead.
func (u URI) Equal(v URI) bool {
	switch {
	case u.scheme != v.scheme:
		return false
	case u.isSIP():
		return normalEscapes(u.userinfo) == normalEscapes(v.userinfo) &&
			u.Host() == v.Host() && u.port == v.port &&
			sipParamsMatch(u.comparableParams(), v.comparableParams()) &&
			slices.Equal(u.comparableHeaders(), v.comparableHeaders())
	case u.scheme == "tel":
		return equalFold(withoutSeparators(u.User()), withoutSeparators(v.User())) &&
			maps.Equal(u.comparableParams(), v.comparableParams())
	}
	return u.text[len(u.scheme):] == v.text[len(v.scheme):]
}

func (u URI) comparableParams() map[string]string {
	params := map[string]string{}
	for name, value := range u.Params().All() {
		name, value = strings.ToLower(name), strings.ToLower(value)
		if u.scheme == "tel" && (name == "ext" || name == "phone-context" && strings.HasPrefix(value, "+")) {
			value = withoutSeparators(value)
		}
		if _, seen := params[name]; !seen {
			params[name] = value
		}
	}
	return params
}

func sipParamsMatch(a, b map[string]string) bool {
	// The section's list of these leaves out transport, but its rule on default values and its
	// examples both count it.
	for _, name := range [...]string{"user", "ttl", "method", "maddr", "transport"} {
		_, inA := a[name]
		if _, inB := b[name]; inA != inB {
			return false
		}
	}
	for name, value := range a {
		if other, ok := b[name]; ok && other != value {
			return false
		}
	}
	return true
}

func (u URI) comparableHeaders() []Header {
	headers := make([]Header, 0, 1+strings.Count(u.Headers(), "&"))
	for header := range strings.SplitSeq(u.Headers(), "&") {
		name, value, _ := strings.Cut(header, "=")
		headers = append(headers, Header{strings.ToLower(longName(unescape(name))), unescape(value)})
	}
	slices.SortStableFunc(headers, func(a, b Header) int { return strings.Compare(a.Name, b.Name) })
	return headers
}
