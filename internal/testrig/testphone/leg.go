package testphone

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

// A Leg is one party of a call that is up, whether it placed the call or took it. Unlike a [Call],
// it takes offers too.
type Leg struct {
	// Audio and Text are its RTP sockets.
	Audio, Text *Socket

	phone                  *Phone
	server, target         string
	from, to, callID, tag  string
	routes                 []string
	cseq, invite, received int
}

func newLeg(phone *Phone, server string) *Leg {
	host := netip.MustParseAddrPort(phone.Addr).Addr()
	return &Leg{Audio: Listen(phone.t, host), Text: Listen(phone.t, host), phone: phone, server: server, tag: rand.Text()[:8]}
}

// Place calls a server by UDP with one offer, acknowledges the 200 and returns it. A From line
// among the headers replaces the usual one.
func Place(t testing.TB, server, sections string, lines ...string) (*Leg, sipmsg.Response) {
	t.Helper()
	return PlaceTo(t, server, "sip:+12025550101@"+server, sections, lines...)
}

// PlaceTo is [Place] with a Request-URI.
func PlaceTo(t testing.TB, server, target, sections string, lines ...string) (*Leg, sipmsg.Response) {
	t.Helper()
	return PlaceFrom(UDPOnly(t, "127.0.0.1:0"), server, target, sections, lines...)
}

// PlaceFrom is [PlaceTo] from a phone that the server knows by its address.
func PlaceFrom(phone *Phone, server, target, sections string, lines ...string) (*Leg, sipmsg.Response) {
	t := phone.t
	t.Helper()
	l := newLeg(phone, server)
	l.from, l.to, l.target, l.callID = "<sip:+12025550100@example.net>;tag="+l.tag, "<"+target+">", target, rand.Text()
	if i := slices.IndexFunc(lines, func(line string) bool { return strings.HasPrefix(line, "From: ") }); i >= 0 {
		l.from, lines = strings.TrimPrefix(lines[i], "From: "), slices.Delete(slices.Clone(lines), i, i+1)
	}
	ok := l.Do("INVITE", l.SDP(sections), lines...)
	require.Equal(t, 200, ok.Code())
	l.to, l.target, l.routes = Value(ok, "To"), contactOf(t, ok), sipmsg.Items(ok, "Record-Route")
	slices.Reverse(l.routes)
	l.Send("ACK", "")
	return l, ok
}

// PickUp answers an INVITE, and returns when the ACK has come. It also takes a SUBSCRIBE.
func PickUp(invite *Message, sections string) *Leg {
	invite.phone.t.Helper()
	l := newLeg(invite.phone, invite.Origin.Addr.String())
	l.from, l.to, l.callID = invite.Value("To")+";tag="+l.tag, invite.Value("From"), invite.Value("Call-ID")
	l.target, l.routes, l.received = contactOf(l.phone.t, invite), sipmsg.Items(invite, "Record-Route"), number(invite)
	if invite.Kind != "INVITE" {
		l.Reply(invite, "")
		return l
	}
	l.Reply(invite, l.SDP(sections))
	l.Expect("ACK")
	return l
}

func contactOf(t testing.TB, m sipmsg.Message) string {
	contact, err := sipmsg.ParseAddress(Value(m, "Contact"))
	require.NoError(t, err)
	return contact.URI.String()
}

func number(m sipmsg.Message) (cseq int) {
	_, _ = fmt.Sscan(Value(m, "CSeq"), &cseq) // 0 matches nothing
	return cseq
}

// SDP is [Call.SDP].
func (l *Leg) SDP(sections ...string) string {
	return (&Call{Audio: l.Audio, Text: l.Text}).SDP(sections...)
}

// Send is [Call.Send]. A Contact line replaces the usual one.
func (l *Leg) Send(method, body string, lines ...string) {
	l.phone.t.Helper()
	cseq, given := l.invite, strings.Join(lines, "\n")
	if method != "ACK" {
		l.cseq++
		cseq = l.cseq
	}
	if method == "INVITE" {
		l.invite = cseq
	}
	head := []string{
		method + " " + l.target + " SIP/2.0", "Via: " + NewVia(sipmsg.UDP, l.phone.Addr), "Max-Forwards: 70", "From: " + l.from, "To: " + l.to,
		"Call-ID: " + l.callID, fmt.Sprintf("CSeq: %d %s", cseq, method), fmt.Sprint("Content-Length: ", len(body)),
	}
	for _, route := range l.routes {
		head = append(head, "Route: "+route)
	}
	if !strings.Contains(given, "Contact:") {
		head = append(head, "Contact: <sip:phone@"+l.phone.Addr+">")
	}
	if body != "" && !strings.Contains(given, "Content-Type") {
		head = append(head, "Content-Type: application/sdp")
	}
	l.phone.SendBytes(l.server, []byte(strings.Join(append(head, lines...), "\r\n")+"\r\n\r\n"+body))
}

// Final waits for the final response to the last request.
func (l *Leg) Final() sipmsg.Response {
	l.phone.t.Helper()
	return l.phone.take("final response", func(m *Message) bool {
		res, ok := m.Message.(sipmsg.Response)
		return ok && res.Code() >= 200 && number(m) == l.cseq
	}).Message.(sipmsg.Response)
}

// Do sends a request and returns its final response.
func (l *Leg) Do(method, body string, lines ...string) sipmsg.Response {
	l.phone.t.Helper()
	l.Send(method, body, lines...)
	return l.Final()
}

// Expect waits for a request in the call that is not a copy of an earlier one.
func (l *Leg) Expect(method string) *Message {
	l.phone.t.Helper()
	m := l.phone.take(method, func(m *Message) bool { return m.Kind == method && l.isNew(m) })
	l.received = number(m)
	return m
}

func (l *Leg) isNew(m *Message) bool {
	if m.Kind == "ACK" {
		return m.Value("Call-ID") == l.callID && number(m) == l.received
	}
	return m.Value("Call-ID") == l.callID && number(m) > l.received
}

// Beside waits for a request outside the call's dialog.
func (l *Leg) Beside(method string) *Message {
	l.phone.t.Helper()
	return l.phone.take(method, func(m *Message) bool { return m.Kind == method && m.Value("Call-ID") != l.callID })
}

// Reply sends 200, with SDP unless that is empty.
func (l *Leg) Reply(m *Message, description string) {
	l.phone.t.Helper()
	headers := []sipmsg.Header{{Name: "Contact", Value: "<sip:phone@" + l.phone.Addr + ">"}}
	if description != "" {
		headers = append(headers, sipmsg.Header{Name: "Content-Type", Value: "application/sdp"})
	}
	m.Reply(sipmsg.Reply{Code: 200, Reason: "OK", ToTag: l.tag, Headers: headers, Body: []byte(description)})
}

// Accept waits for a request and replies to it. After an INVITE it waits for the ACK.
func (l *Leg) Accept(method, description string) *Message {
	l.phone.t.Helper()
	m := l.Expect(method)
	if l.Reply(m, description); method == "INVITE" {
		l.Expect("ACK")
	}
	return m
}

// Unread returns the methods of the new requests in the call that were not taken, ACK aside.
func (l *Leg) Unread() (methods []string) {
	l.phone.Unread()
	for _, m := range l.phone.unread {
		if _, ok := m.Message.(sipmsg.Request); ok && m.Kind != "ACK" && l.isNew(m) {
			methods = append(methods, m.Kind)
		}
	}
	return methods
}
