package jwscard

import (
	"bytes"

	"github.com/sipguard/sipguard/sipmsg"
)

// UpstreamReply turns the failure that a B2BUA got on its outgoing leg into the reply for its
// incoming one. The status, the phrase, the body and every header that explains a failure or says
// how to mend it go on as they came: a 608's link, a 603 notice with all its pairs, a challenge, a
// 470's list. What belongs to the leg stays behind, as do headers that no RFC gives that role.
func UpstreamReply(res sipmsg.Response) (sipmsg.Reply, error) {
	if res.Code() < 300 {
		return sipmsg.Reply{}, malformed("rejection", "%d is not a failure", res.Code())
	}
	names := []string{
		"Call-Info", "Reason", "Error-Info", "Warning", "Retry-After", "Expires", "Permission-Missing",
		"WWW-Authenticate", "Proxy-Authenticate",
		"Accept", "Accept-Encoding", "Accept-Language", "Allow", "Allow-Events", "Min-Expires", "Min-SE", "Require", "Unsupported",
		"Content-Type", "Content-Disposition", "Content-Encoding", "Content-Language", "MIME-Version",
	}
	if res.Code() < 400 || res.Code() == 485 {
		names = append(names, "Contact") // where else to call (RFC 3261, Section 20.10)
	}
	reply := sipmsg.Reply{Code: res.Code(), Reason: res.Reason()}
	for _, name := range names {
		for _, value := range res.Values(name) {
			reply.Headers = append(reply.Headers, sipmsg.Header{Name: name, Value: value})
		}
	}
	// Nobody could read a body that has no type, and it is no ground for losing the rest.
	if len(res.Body()) > 0 && reply.Value("Content-Type") != "" {
		reply.Body = bytes.Clone(res.Body())
	}
	if err := reply.Validate(); err != nil {
		return sipmsg.Reply{}, err
	}
	return reply, nil
}

// Causes of ITU-T Q.850.
const (
	causeNoResponse = 18 // no user responding
	causeRejected   = 21 // call rejected
	causeAnonymous  = 24 // call rejected due to a feature at the destination
	causeTemporary  = 41 // temporary failure
)

// Q850Cause returns the cause with which a gateway to ISDN or ISUP should release a call that one
// of sipguard's defences refused with this status. ok is false for any other status.
//
// No standard maps 419, 470, 607 or 608. Gateways often give an unknown status a cause that invites
// another route. Here they get that of 603, which ends the call.
func Q850Cause(status int) (cause int, ok bool) {
	switch status {
	case 401, 403, 407, statusCaptcha, statusConsent, 603, StatusUnwanted, StatusRejected:
		return causeRejected, true
	case statusAnonymous:
		return causeAnonymous, true
	case 480:
		return causeNoResponse, true
	case 503:
		return causeTemporary, true
	}
	return 0, false
}
