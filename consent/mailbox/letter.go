package mailbox

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/sipguard/sipguard/consent/internal/hops"
	"github.com/sipguard/sipguard/sipmsg"
)

// purpose names the stored format: the bytes of a SIP request, bound to its user and id.
const purpose = "mailbox message 1"

// keptHeaders say who wrote what. Routing, credentials and assertions of identity belong to the
// hop that the message came by, and would be untrue of a new request.
var keptHeaders = [...]string{
	"From", "To", "Date", "Subject", "Priority", "Reply-To", "In-Reply-To", "Trigger-Consent",
	"Content-Type", "Content-Disposition", "Content-Encoding", "Content-Language", "Content-ID",
}

// newLetter returns the part of a MESSAGE that is stored.
func newLetter(req sipmsg.Request, now time.Time) ([]byte, error) {
	if _, err := sipmsg.From(req); err != nil {
		return nil, err
	}
	if _, err := sipmsg.To(req); err != nil {
		return nil, err
	}
	letter := sipmsg.Outgoing{Method: req.Method(), URI: req.RequestURI(), Body: req.Body(), Headers: kept(req)}
	if len(req.Values("Date")) == 0 {
		// The reader should see when it was sent, not when it came.
		letter.Headers = append(letter.Headers, sipmsg.Header{Name: "Date", Value: now.UTC().Format("Mon, 02 Jan 2006 15:04:05 GMT")})
	}
	// Carried through the store, so that a contact that leads back here is no endless loop.
	letter.Headers = append(letter.Headers, sipmsg.Header{Name: "Max-Forwards", Value: strconv.Itoa(hops.Left(req) - 1)})
	if err := letter.Validate(); err != nil {
		return nil, err
	}
	raw, err := sipmsg.NewRequest(letter, sipmsg.Origin{})
	if err != nil {
		return nil, err
	}
	// What could not be read back must not be acknowledged.
	data := raw.AppendTo(nil)
	if _, err := sipmsg.ParseRequest(data, sipmsg.Origin{}); err != nil {
		return nil, err
	}
	return data, nil
}

func kept(m sipmsg.Message) []sipmsg.Header {
	var headers []sipmsg.Header
	for _, name := range keptHeaders {
		for _, value := range m.Values(name) {
			headers = append(headers, sipmsg.Header{Name: name, Value: value})
		}
	}
	return headers
}

func number(m sipmsg.Message, header string) (int64, bool) {
	text, _ := sipmsg.Single(m, header)
	n, err := strconv.ParseUint(text, 10, 32)
	return int64(n), err == nil
}

// letterID is the same for each copy of a request, so that a retransmission is stored once.
func letterID(req sipmsg.Request) string {
	if len(req.Values("Call-ID")) == 0 {
		return rand.Text()
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%q%q%q%q", req.Values("Call-ID"), req.Values("CSeq"), req.Values("From"), req.Body()))
	return base64.RawURLEncoding.EncodeToString(sum[:16])
}

// readdress returns a new request that brings a stored one to a contact, and reports whether it
// may only travel over TLS.
func readdress(letter []byte, contact sipmsg.URI) (out sipmsg.Outgoing, secret bool, err error) {
	req, err := sipmsg.ParseRequest(letter, sipmsg.Origin{})
	if err != nil {
		return sipmsg.Outgoing{}, false, err
	}
	uri, err := sipmsg.ParseURI(req.RequestURI())
	if err != nil {
		return sipmsg.Outgoing{}, false, err
	}
	from, err := sipmsg.From(req)
	if err != nil {
		return sipmsg.Outgoing{}, false, err
	}
	if from.Params, err = from.Params.With("tag", rand.Text()); err != nil {
		return sipmsg.Outgoing{}, false, err
	}
	headers := slices.DeleteFunc(req.Headers(), func(h sipmsg.Header) bool { return h.Name == "From" || h.Name == "Content-Length" })
	headers = append(headers, sipmsg.Header{Name: "From", Value: from.String()})
	return sipmsg.Outgoing{Method: "MESSAGE", URI: contact.String(), Headers: headers, Body: req.Body()}, uri.Scheme() == "sips", nil
}
