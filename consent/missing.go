package consent

import (
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// StatusConsentNeeded answers a request whose list names someone who has not agreed
// (RFC 5360, Section 5.9.2).
const StatusConsentNeeded = 470

const missingHeader = "Permission-Missing"

// NeededReply returns a 470 whose Permission-Missing header names those who have not agreed. Each
// URI stands in angle brackets, so that its parameters stay its own (RFC 8217).
func NeededReply(missing ...sipmsg.URI) sipmsg.Reply {
	reply := sipmsg.Reply{Code: StatusConsentNeeded, Reason: "Consent Needed"}
	var values []string
	for _, uri := range missing {
		if !uri.IsZero() {
			values = append(values, sipmsg.Address{URI: uri}.String())
		}
	}
	if len(values) > 0 {
		reply.Headers = []sipmsg.Header{{Name: missingHeader, Value: strings.Join(values, ", ")}}
	}
	return reply
}

// FindMissing returns the URIs in a response's Permission-Missing headers. A 470 need not have any.
func FindMissing(m sipmsg.Message) ([]sipmsg.URI, error) {
	addresses, err := sipmsg.Addresses(m, missingHeader)
	if err != nil {
		return nil, within(missingHeader, err)
	}
	var uris []sipmsg.URI
	for _, a := range addresses {
		uris = append(uris, a.URI)
	}
	return uris, nil
}
