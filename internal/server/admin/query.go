package admin

import (
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

const (
	defaultLimit = 100
	maxLimit     = 1000

	// maxQuotedBytes holds a link with the mail around it.
	maxQuotedBytes = 4096
)

// identity reads a party as an operator writes one: a national or global number, or a URI. It
// returns the zero value for no text.
func (rs *Records) identity(name, text string) (sipmsg.Identity, error) {
	// In a query, a + that was not escaped arrives as a space.
	if rest, ok := strings.CutPrefix(text, " "); ok && strings.Trim(rest, "0123456789") == "" && rs.Plan.Classify(globalNumber(rest)) > dialplan.Impossible {
		text = "+" + rest
	}
	if text = strings.TrimSpace(text); text == "" {
		return sipmsg.Identity{}, nil
	}
	if id, ok := rs.Plan.Number(text); ok {
		return id, nil
	}
	if uri, err := sipmsg.ParseURI(text); err == nil {
		return rs.Plan.Identity(uri), nil
	}
	if id, err := sipmsg.ParseIdentity(text); err == nil {
		return id, nil
	}
	if rs.Plan.CountryCode() == "" {
		return sipmsg.Identity{}, badRequest("%s is %.64q: give + and the country code, or a URI such as sip:user@host, or start sipscreen with -country", name, text)
	}
	return sipmsg.Identity{}, badRequest("%s is %.64q, which is neither a whole number nor a URI such as sip:user@host", name, text)
}

func globalNumber(digits string) sipmsg.Identity {
	id, _ := sipmsg.ParseIdentity("+" + digits) // without digits it is nobody
	return id
}

// required is [Records.identity] for a party that must be given.
func (rs *Records) required(name, text string) (sipmsg.Identity, error) {
	id, err := rs.identity(name, text)
	if err == nil && id.IsZero() {
		err = badRequest("%s is missing", name)
	}
	return id, err
}

// readNumber returns 0 for a parameter that is absent.
func readNumber(query url.Values, name string) (int64, error) {
	if query.Get(name) == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(query.Get(name), 10, 64)
	if err != nil || n <= 0 {
		return 0, badRequest("%s is %.64q, not a positive number", name, query.Get(name))
	}
	return n, nil
}

func readLimit(query url.Values) (int, error) {
	limit, err := readNumber(query, "limit")
	if limit == 0 {
		return defaultLimit, err
	}
	return int(min(limit, maxLimit)), nil
}

// readTime reads RFC 3339, or a date, which starts at midnight UTC. No text gives the zero time.
func readTime(name, text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		if t, err := time.Parse(layout, strings.Replace(text, " ", "+", 1)); err == nil {
			return t, nil
		}
	}
	return time.Time{}, badRequest("%s is %.64q, not a time such as 2026-06-01T12:00:00Z or a date such as 2026-06-01", name, text)
}

// cutPage takes a list that was asked for with one more than limit. It returns the page, and the
// cursor of the next if there is one.
func cutPage[T any](items []T, limit int, cursor func(T) string) (page []T, next string) {
	if len(items) <= limit {
		return items, ""
	}
	return items[:limit], cursor(items[limit-1])
}

// mapped never returns nil, which JSON would write as null.
func mapped[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
