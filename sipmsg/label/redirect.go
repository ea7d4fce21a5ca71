package label

import (
	"net/url"
	"strings"

	"github.com/sipguard/sipguard/sipmsg"
)

// redirection returns a 302 whose Contact asks for the headers in the next request.
func redirection(target string, headers []sipmsg.Header) (sipmsg.Reply, error) {
	uri, err := bareURI(target)
	if err != nil {
		return sipmsg.Reply{}, err
	}
	reply := sipmsg.Reply{Code: 302, Reason: "Moved Temporarily"}
	var fields []string
	for _, h := range headers {
		if h.Name == callInfo {
			reply.Headers = append(reply.Headers, h) // all that is left where the URI can have no headers
		}
		if from, err := sipmsg.ParseAddress(h.Value); err == nil && h.Name == "From" {
			from.Params = from.Params.Without("tag") // the next request's sender chooses it
			h.Value = from.String()
		}
		if h.Value != "" {
			fields = append(fields, h.Name+"="+strings.ReplaceAll(url.QueryEscape(h.Value), "+", "%20"))
		}
	}
	contact := uri.String()
	if uri.Scheme() == "sip" || uri.Scheme() == "sips" {
		contact += "?" + strings.Join(fields, "&")
	}
	reply.Headers = append(reply.Headers, sipmsg.Header{Name: "Contact", Value: "<" + contact + ">"})
	return reply, nil
}

// bareURI drops the headers that a caller wrote into a Request-URI, which could overrule ours.
func bareURI(text string) (sipmsg.URI, error) {
	uri, err := sipmsg.ParseURI(text)
	if err != nil || uri.Headers() == "" {
		return uri, err
	}
	return sipmsg.ParseURI(strings.TrimSuffix(strings.TrimSuffix(uri.String(), uri.Headers()), "?"))
}
