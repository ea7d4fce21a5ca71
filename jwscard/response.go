package jwscard

import (
	"slices"
	"strings"

	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/sipmsg"
)

const (
	// StatusUnwanted is the status code by which a person refuses a call (RFC 8197).
	StatusUnwanted = 607

	// StatusRejected is the status code by which an intermediary refuses one (RFC 8688).
	StatusRejected = 608
)

const (
	linkPurpose = "jwscard"
	indicator   = "sip.608"
)

// RejectedReply returns a 608 that points to the signed card at link, an HTTPS URL. With an empty link
// it has no Call-Info, for a caller who should not learn whom to contact (RFC 8688, Section 6).
func RejectedReply(link string) (sipmsg.Reply, error) {
	reply := sipmsg.Reply{Code: StatusRejected, Reason: "Rejected", Headers: []sipmsg.Header{{Name: "Reason", Value: "SIP;cause=608"}}}
	if link == "" {
		return reply, nil
	}
	if !isHTTPS(link) {
		return sipmsg.Reply{}, malformed("link", "%.64q is not an HTTPS URL", link)
	}
	info, err := sipmsg.CallInfo{URI: link, Purpose: linkPurpose}.Header()
	if err != nil {
		return sipmsg.Reply{}, err
	}
	reply.Headers = slices.Insert(reply.Headers, 0, info)
	return reply, nil
}

// FindLink returns the link to the card in a response. A stranger wrote it: follow it with
// [Verifier.Fetch].
func FindLink(m sipmsg.Message) (link string, found bool) {
	return sipmsg.FindCallInfo(m, linkPurpose)
}

// UnwantedReply returns a 607. Send it only when the callee has said no in person, since networks count
// it as a complaint. Its one header also suits the BYE that ends an unwanted call.
func UnwantedReply() sipmsg.Reply {
	return sipmsg.Reply{Code: StatusUnwanted, Reason: "Unwanted", Headers: []sipmsg.Header{{Name: "Reason", Value: "SIP;cause=607"}}}
}

// IsUnwanted reports whether a message says that the callee did not want the call: a 607, or
// another message, such as a BYE or a CANCEL, whose Reason has that cause (RFC 8197, Section 4).
func IsUnwanted(m sipmsg.Message) bool {
	if res, ok := m.(sipmsg.Response); ok && res.Code() == StatusUnwanted {
		return true
	}
	return hasCause(m, StatusUnwanted)
}

func hasCause(m sipmsg.Message, code int) bool {
	return hasReason(m, "SIP", code)
}

func hasReason(m sipmsg.Message, protocol string, cause int) bool {
	return slices.ContainsFunc(sipmsg.Reasons(m), func(r sipmsg.Reason) bool {
		return r.Cause == cause && strings.EqualFold(r.Protocol, protocol)
	})
}

// Advertise adds sip.608 to a request's Feature-Caps, unless it is there. That is a promise to
// tell the caller what a 608's card says, so that nobody plays an announcement (RFC 8688,
// Sections 3.3 and 3.4).
func Advertise(req sipmsg.Request) error {
	if Advertised(req) {
		return nil
	}
	return featurecaps.Insert(req, featurecaps.Indicator{Name: indicator})
}

// Advertised reports whether the caller, or an element on the way, has promised sip.608.
func Advertised(req sipmsg.Request) bool {
	return featurecaps.Has(req, indicator)
}
