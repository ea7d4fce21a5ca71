package sipgocall

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/internal/adapter/sipgowire"
	"github.com/sipguard/sipguard/sipmsg"
)

// sourceHeader gives the caller's address to a PBX that knows its trunks by theirs, and sees only ours.
const sourceHeader = "X-AUTH-IP"

var (
	// hopHeaders concern only the caller's dialog with us, or ask for what we do not pass on.
	hopHeaders = []string{
		"Via", "Route", "Record-Route", "Call-ID", "CSeq", "Contact", "Max-Forwards", "Content-Length", "Expires", "Timestamp",
		"Allow", "Allow-Events", "Accept", "Supported", "Require", "Proxy-Require", "Session-Expires", "Min-SE", "Recv-Info",
		"Authorization", "Proxy-Authorization", "Replaces", "Join", "Target-Dialog", "P-Early-Media", sourceHeader,
	}

	// assertions count only from a trusted network, and the callee trusts us (RFC 3325, Section 5).
	assertions = []string{"P-Asserted-Identity", "Remote-Party-ID"}
)

// onward returns the INVITE for the callee, short of what belongs to its own dialog. All else is as
// the caller sent it: From, Privacy, Identity, Diversion and a trunk's own headers.
func (c *call) onward() (*sipmsg.RawRequest, error) {
	if sipgowire.HidesLine(c.invite) {
		return nil, fmt.Errorf("%w: a line feed without a carriage return", errBadInvite)
	}
	hops := 70
	if h := c.invite.MaxForwards(); h != nil {
		hops = max(0, int(min(h.Val(), 255))-1)
	}
	out := sipmsg.Outgoing{Method: "INVITE", URI: c.request.RequestURI(), Body: c.request.Body()}
	out.Headers = append(out.Headers, header("Max-Forwards", strconv.Itoa(hops)), header(sourceHeader, c.session.source.WithZone("").String()))
	trusted := c.agent.config.Trust.Includes(c.request)
	for _, h := range c.invite.Headers() {
		if !isAmong(h.Name(), hopHeaders) && (trusted || !isAmong(h.Name(), assertions)) {
			out.Headers = append(out.Headers, header(h.Name(), strings.TrimSpace(sipgowire.Mended(h).Value())))
		}
	}
	return sipmsg.NewRequest(out, c.request.Origin())
}

// nameParties gives a new dialog the INVITE's From, under our tag, and its To.
func (d *dialog) nameParties(invite sipmsg.Request) (err error) {
	read := func(name string, display *string, uri *sip.Uri, params *sip.HeaderParams) {
		var value string
		if value, err = sipmsg.Single(invite, name); err == nil {
			*display, err = sip.ParseAddressValue(value, uri, params)
		}
	}
	if read("From", &d.from.DisplayName, &d.from.Address, &d.from.Params); err == nil {
		read("To", &d.to.DisplayName, &d.to.Address, &d.to.Params)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errBadInvite, err)
	}
	d.from.Params.Add("tag", d.tag)
	return nil
}

// withOffer returns the INVITE's other headers, and its body. Parts beside the SDP, such as a
// location, stay if the offer is still the INVITE's own.
func withOffer(invite *sipmsg.RawRequest, offer []byte) (headers []sipmsg.Header, body []byte) {
	dropped, body := []string{"From", "To", "Content-Length"}, invite.Body()
	if original, _ := findDescription(invite); !slices.Equal(lines(original), lines(offer)) {
		dropped, body = append(dropped, "Content-Type", "Content-Disposition", "Content-Encoding"), offer
	}
	return slices.DeleteFunc(slices.Clone(invite.Headers()), func(h sipmsg.Header) bool { return isAmong(h.Name, dropped) }), body
}

// copied returns a message's headers that have one of the names.
func copied(m sipmsg.Message, names ...string) (headers []sipmsg.Header) {
	for _, name := range names {
		for _, value := range m.Values(name) {
			if h := header(name, value); h.Validate() == nil {
				headers = append(headers, h)
			}
		}
	}
	return headers
}

func isAmong(name string, names []string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return sipmsg.SameName(name, other) })
}

func trimBrackets(host string) string { return strings.Trim(host, "[]") }
