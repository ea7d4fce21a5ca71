// Package redirect makes a redirect server of a filter, for an SBC that only asks (RFC 3261,
// Section 8.3).
package redirect

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
)

// New returns a filter that answers 302 to what next passes. The Contact is the Request-URI as next
// left it. If to is not zero, the Contact has its host, port and parameters, and its user if it has
// one, unless next has sent the call to another host. No dialog leads through such a server, so a
// request with a To tag gets 481.
func New(next sipmsg.Filter, to sipmsg.URI) (sipmsg.Filter, error) {
	if setting.IsNil(next) {
		return nil, errors.New("redirect: the filter is nil")
	}
	if !to.IsZero() && (to.Host() == "" || to.Headers() != "") {
		return nil, fmt.Errorf("redirect: %.64q is not a SIP or SIPS URI without headers", to)
	}
	return sipmsg.KnownDialogs(func(sipmsg.Request) bool { return false }, &server{next: next, to: to}), nil
}

type server struct {
	next sipmsg.Filter
	to   sipmsg.URI
}

func (s *server) Filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	switch req.Method() {
	case "ACK":
		return sipmsg.Dropped("no dialog"), nil
	case "CANCEL": // the stack has taken those that match a transaction
		return sipmsg.Answered(sipmsg.Reply{Code: 481, Reason: stateless.NoSuchCall}, "no transaction"), nil
	}
	dialled := req.RequestURI()
	verdict, err := s.next.Filter(ctx, req)
	if err != nil {
		return sipmsg.Verdict{}, err
	}
	if verdict.Action == sipmsg.Pass {
		target, err := sipmsg.ParseURI(req.RequestURI())
		if err != nil {
			return sipmsg.Verdict{}, err
		}
		// Headers that the caller wrote into the URI would become those of the SBC's next request.
		bare := strings.TrimSuffix(target.String(), "?"+target.Headers())
		verdict.Action = sipmsg.Answer
		verdict.Reply = sipmsg.Reply{Code: 302, Reason: "Moved Temporarily", Headers: []sipmsg.Header{{Name: "Contact", Value: "<" + bare + ">"}}}
	}
	if verdict.Reply.Code == 302 && !s.to.IsZero() {
		verdict.Reply.Headers = s.aim(verdict.Reply.Headers, dialled)
	}
	return verdict, nil
}

// aim returns the headers with each Contact that leads where the call was going made to lead to s.to.
func (s *server) aim(headers []sipmsg.Header, dialled string) []sipmsg.Header {
	original, _ := sipmsg.ParseURI(dialled) // a broken one has no host
	aimed := make([]sipmsg.Header, len(headers))
	for i, h := range headers {
		if aimed[i] = h; !sipmsg.SameName(h.Name, "Contact") {
			continue
		}
		contact, err := sipmsg.ParseAddress(h.Value)
		if err == nil && contact.URI.Host() == original.Host() && contact.URI.Port() == original.Port() {
			aimed[i].Value = "<" + s.move(contact.URI) + ">" + contact.Params.String()
		}
	}
	return aimed
}

func (s *server) move(uri sipmsg.URI) string {
	user, params := userPart(uri), s.to.Params().String()
	switch kind, _ := uri.Params().Get("user"); {
	case uri.Host() == "" && uri.Scheme() != "tel":
		return uri.String() // such as urn:service:sos, which the SBC must route itself
	case s.to.User() != "":
		user = userPart(s.to)
	case uri.Scheme() == "tel":
		user, params = uri.String()[len("tel:"):]+"@", params+";user=phone"
	case kind == "phone" && !strings.Contains(params, ";user="):
		params += ";user=phone"
	}
	moved := s.to.Scheme() + ":" + user + s.to.Host()
	if s.to.Port() != 0 {
		moved += ":" + strconv.Itoa(s.to.Port())
	}
	if uri.Headers() != "" {
		params += "?" + uri.Headers()
	}
	return moved + params
}

// userPart returns a SIP URI's user as it is written, with its "@", or "".
func userPart(uri sipmsg.URI) string {
	text := uri.String()[len(uri.Scheme())+1:]
	return text[:strings.IndexByte(text, '@')+1]
}
