package label

import (
	"cmp"
	"context"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sipguard/sipguard/sipmsg"
)

// Config says how a [Labeller] marks a call.
type Config struct {
	_ [0]func() // not comparable, so that it can grow

	// Prefix goes before the caller's name, with a space between. The default is "Spam?", which
	// leaves room for a name on a display of 15 characters.
	Prefix string

	// Redirect is for a server that does not forward requests. The treatments then answer 302 and
	// edit nothing, because a response must repeat its request's From (RFC 3261, Section 8.2.6.2).
	// The label travels as headers of the Contact's URI (Section 19.1.5).
	Redirect bool
}

// A Labeller is the [sipmsg.Treatment] that marks a call and lets it go on. The Reason of its
// verdicts is "label".
type Labeller struct {
	_ [0]func() // not comparable, so that it can grow

	prefix, source string
	redirect       bool
}

// New returns a Labeller that names host, a domain or an address, as the source of its labels.
func New(host string, config Config) (*Labeller, error) {
	u, err := sipmsg.ParseURI("sip:" + host)
	if err != nil || !strings.EqualFold(u.Host(), host) {
		return nil, fmt.Errorf("label: the source %.64q is no domain, IPv4 address or IPv6 address in brackets", host)
	}
	prefix := strings.TrimSpace(cmp.Or(config.Prefix, "Spam?"))
	if prefix == "" || len(prefix) > maxName || !utf8.ValidString(prefix) ||
		strings.ContainsFunc(prefix, unicode.IsControl) || strings.ContainsAny(prefix, delimiters) {
		return nil, fmt.Errorf("label: Config.Prefix %.64q must be one line of up to %d bytes, with none of %s", config.Prefix, maxName, delimiters)
	}
	return &Labeller{prefix: prefix, source: host, redirect: config.Redirect}, nil
}

// Treat labels the request.
func (l *Labeller) Treat(ctx context.Context, req sipmsg.Request, _ sipmsg.Caller) (sipmsg.Verdict, error) {
	headers := l.headers(ctx, req)
	if l.redirect {
		reply, err := redirection(req.RequestURI(), headers)
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		return sipmsg.Answered(reply, "label"), nil
	}
	apply(req, headers)
	return sipmsg.Passed("label"), nil
}

// noUser starts the From that some gateways write for a call with no number.
const noUser = "<sip:@"

// headers returns the lines that make up the label.
func (l *Labeller) headers(ctx context.Context, req sipmsg.Request) []sipmsg.Header {
	var score int
	if a, ok := sipmsg.AttemptFrom(ctx); ok {
		score = min(max(a.Score, 0), 100)
	}
	var headers []sipmsg.Header
	from, err := sipmsg.From(req)
	// A phone shows the name in place of the number. Only From's may stand in: an asserted one can be private.
	shown := cmp.Or(displayable(from.Name), displayable(userOf(from.URI)))
	if err == nil {
		from.Name = l.prefixed(shown)
		headers = append(headers, sipmsg.Header{Name: "From", Value: from.String()})
	} else if line, _ := sipmsg.Single(req, "From"); strings.Contains(line, noUser) {
		// The Guard takes that for a withheld caller, so it must not be a way round the label.
		headers = append(headers, sipmsg.Header{Name: "From", Value: sipmsg.Quote(l.prefix) + " " + line[strings.LastIndex(line, noUser):]})
	}
	// A PBX prefers these to From, even where they have no name.
	for _, name := range [...]string{"P-Asserted-Identity", "Remote-Party-ID"} {
		var values []string
		for _, item := range sipmsg.Items(req, name) {
			if party, err := sipmsg.ParseAddress(item); err == nil {
				party.Name = l.prefixed(cmp.Or(displayable(party.Name), shown))
				values = append(values, party.String())
			}
		}
		if len(req.Values(name)) > 0 {
			headers = append(headers, sipmsg.Header{Name: name, Value: strings.Join(values, ", ")})
		}
	}
	return append(headers, sipmsg.Header{
		Name:  callInfo,
		Value: "<data:,>;purpose=info;type=spam;confidence=" + strconv.Itoa(score) + ";source=" + l.source,
	})
}

func (l *Labeller) prefixed(name string) string {
	if name == l.prefix || strings.HasPrefix(name, l.prefix+" ") {
		return name
	}
	return strings.TrimSpace(l.prefix + " " + name)
}

func userOf(u sipmsg.URI) string {
	user, _, _ := strings.Cut(u.User(), ";")
	return user
}

// apply never fails: a call that cannot take one of the lines goes on with the others.
func apply(req sipmsg.Request, headers []sipmsg.Header) {
	for _, h := range headers {
		switch {
		case h.Name == callInfo:
			_ = req.PrependHeader(h.Name, h.Value)
		case h.Value == "": // none could be read, and so none could be labelled
			req.RemoveHeader(h.Name)
		default:
			replace(req, h)
		}
	}
}

func replace(req sipmsg.Request, h sipmsg.Header) {
	old := req.Values(h.Name)
	req.RemoveHeader(h.Name)
	if req.AddHeader(h.Name, h.Value) != nil {
		for _, line := range old {
			_ = req.AddHeader(h.Name, line)
		}
	}
}
