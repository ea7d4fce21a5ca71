package digestauth

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/icholy/digest"

	"github.com/sipguard/sipguard/sipmsg"
)

// MaxAnswers allows for a proxy, a server behind it, and a stale nonce at each.
const MaxAnswers = 4

// Check refuses credentials that would be given to any stranger who asks, or that are incomplete.
func Check(c sipmsg.Credentials, hasProxy bool) error {
	switch {
	case c == sipmsg.Credentials{}:
	case c.Username == "":
		return errors.New("SenderConfig.Credentials has no Username")
	case c.Realm == "" && !hasProxy:
		return errors.New("SenderConfig.Credentials needs a Realm unless Proxy is set")
	}
	return nil
}

// Send sends out, and again with an answer to each digest challenge that c is for (RFC 3261,
// Section 22.2). If an answer is refused, the response is that refusal.
func Send(ctx context.Context, send sipmsg.SenderFunc, c sipmsg.Credentials, out sipmsg.Outgoing) (sipmsg.Response, error) {
	for answers := 0; ; answers++ {
		res, err := send(ctx, out)
		if err != nil || answers == MaxAnswers {
			return res, err
		}
		answer, ok := Answer(c, out, res)
		if !ok {
			return res, nil
		}
		if out, ok = again(out, res, answer); !ok {
			return res, nil
		}
	}
}

// Answer returns the header that answers the first challenge to out that it can (RFC 8760, Section 2.4).
func Answer(c sipmsg.Credentials, out sipmsg.Outgoing, res sipmsg.Response) (sipmsg.Header, bool) {
	if c.Username == "" {
		return sipmsg.Header{}, false
	}
	asks, name := "WWW-Authenticate", "Authorization"
	if res.Code() == 407 {
		asks, name = "Proxy-Authenticate", "Proxy-Authorization"
	} else if res.Code() != 401 {
		return sipmsg.Header{}, false
	}
	answered := slices.ContainsFunc(out.Headers, func(h sipmsg.Header) bool { return sipmsg.SameName(h.Name, name) })
	for _, value := range res.Values(asks) {
		challenge, ok := parseChallenge(value)
		if !ok || c.Realm != "" && challenge.Realm != c.Realm || answered && !challenge.Stale {
			continue
		}
		proof, err := digest.Digest(challenge, digest.Options{
			Method: out.Method, URI: out.URI, Username: c.Username, Password: c.Password,
			GetBody: func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(out.Body)), nil },
		})
		if err == nil {
			return sipmsg.Header{Name: name, Value: proof.String()}, true
		}
	}
	return sipmsg.Header{}, false
}

// again returns the next request of the same call. The response says what the stack has chosen for
// the first one's From, Call-ID and CSeq.
func again(out sipmsg.Outgoing, res sipmsg.Response, answer sipmsg.Header) (sipmsg.Outgoing, bool) {
	seq, ok := Sequence(res)
	fresh := []sipmsg.Header{answer, {Name: "CSeq", Value: strconv.FormatUint(seq+1, 10) + " " + out.Method}}
	among := func(headers []sipmsg.Header, name string) bool {
		return slices.ContainsFunc(headers, func(h sipmsg.Header) bool { return sipmsg.SameName(h.Name, name) })
	}
	for _, name := range [...]string{"From", "Call-ID"} {
		value, _ := sipmsg.Single(res, name)
		fresh, ok = append(fresh, sipmsg.Header{Name: name, Value: value}), ok && value != ""
	}
	out.Headers = append(slices.DeleteFunc(slices.Clone(out.Headers), func(h sipmsg.Header) bool { return among(fresh, h.Name) }), fresh...)
	return out, ok
}

// Sequence returns the number in a message's CSeq.
func Sequence(m sipmsg.Message) (uint64, bool) {
	value, _ := sipmsg.Single(m, "CSeq")
	words := strings.Fields(value)
	if len(words) != 2 {
		return 0, false
	}
	n, err := strconv.ParseUint(words[0], 10, 32)
	return n, err == nil
}
