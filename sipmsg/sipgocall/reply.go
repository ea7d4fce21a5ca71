package sipgocall

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/stateless"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

const allowedMethods = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, NOTIFY, OPTIONS"

func status(code int, reason string, headers ...sipmsg.Header) sipmsg.Reply {
	return sipmsg.Reply{Code: code, Reason: reason, Headers: headers}
}

func header(name, value string) sipmsg.Header { return sipmsg.Header{Name: name, Value: value} }

func success() sipmsg.Reply    { return status(200, "OK") }
func badRequest() sipmsg.Reply { return status(400, "Bad Request") }
func notAllowed() sipmsg.Reply {
	return status(405, "Method Not Allowed", header("Allow", allowedMethods))
}
func noSuchCall() sipmsg.Reply    { return status(481, stateless.NoSuchCall) }
func notAcceptable() sipmsg.Reply { return status(488, "Not Acceptable Here") }
func pending() sipmsg.Reply       { return status(491, "Request Pending") }
func serverError() sipmsg.Reply   { return status(500, "Server Internal Error") }

func timedOut() sipmsg.Reply { return status(408, "Request Timeout") }

func capabilities() sipmsg.Reply {
	return status(200, "OK", header("Allow", allowedMethods), header("Accept", sdpType))
}

// withSession returns a response that starts or changes the dialog.
func (d *dialog) withSession(reply sipmsg.Reply, description []byte) sipmsg.Reply {
	if description != nil {
		d.lock.Lock()
		d.sent = description
		d.lock.Unlock()
	}
	reply.ToTag, reply.Body = d.tag, description
	reply.Headers = withType(append(reply.Headers, header("Contact", d.contact), header("Allow", allowedMethods)), description)
	return reply
}

// withType declares a body to be SDP, unless the headers say what it is.
func withType(headers []sipmsg.Header, body []byte) []sipmsg.Header {
	if len(body) == 0 || hasHeader(headers, "Content-Type") {
		return headers
	}
	return append(slices.Clip(headers), header("Content-Type", sdpType))
}

func hasHeader(headers []sipmsg.Header, name string) bool {
	return slices.ContainsFunc(headers, func(h sipmsg.Header) bool { return sipmsg.SameName(h.Name, name) })
}

// hasItem reports whether a header lists a token, with or without parameters.
func hasItem(m sipmsg.Message, name, token string) bool {
	return slices.ContainsFunc(sipmsg.Items(m, name), func(item string) bool {
		head, _, _ := strings.Cut(item, ";")
		return strings.EqualFold(strings.TrimSpace(head), token)
	})
}

func checkRefusal(reply sipmsg.Reply) error {
	if reply.Code < 300 {
		return fmt.Errorf("sipgocall: %d is not a refusal", reply.Code)
	}
	return reply.Validate()
}

// refuse sends a final response, and a 500 in place of one that is not valid, so that the caller is
// never left waiting.
func refuse(req *sip.Request, tx sip.ServerTransaction, reply sipmsg.Reply) error {
	err := checkRefusal(reply)
	if err != nil {
		tag := reply.ToTag
		reply = serverError()
		reply.ToTag = tag
	}
	return errors.Join(err, sipgomsg.Respond(req, tx, reply))
}
