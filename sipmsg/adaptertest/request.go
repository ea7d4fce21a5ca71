package adaptertest

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/sipguard/sipguard/sipmsg"
)

func requestChecks(a Adapter) []check {
	tel := check{name: "tel URIs", run: a.checkTelURIs}
	if a.NoTelURIs {
		tel.skip = "Adapter.NoTelURIs is set"
	}
	return []check{
		{name: "request line", run: a.checkRequestLine},
		{name: "the Request-URI can be changed", run: a.checkSetRequestURI},
		{name: "the origin is the transport's word", run: a.checkOrigin},
		{name: "a second From is seen", run: a.checkSecondFrom},
		tel,
	}
}

func (a Adapter) checkRequestLine() error {
	req, _, err := a.Request(inviteWith(), source())
	if err != nil {
		return err
	}
	from, err := sipmsg.From(req)
	return errors.Join(err,
		same("the method", req.Method(), "INVITE"),
		same("the Request-URI", req.RequestURI(), "sip:+12025550101@example.com;user=phone"),
		same("the caller", from.URI.Identity().String(), "+12025550100"),
		same("OutsideDialog", sipmsg.OutsideDialog(req), true))
}

func (a Adapter) checkSetRequestURI() error {
	const uri = "sips:desk@example.org:5071;transport=tcp"
	req, write, err := a.Request(inviteWith(), source())
	if err != nil {
		return err
	}
	if err := req.SetRequestURI(uri); err != nil {
		return err
	}
	for _, bad := range []string{"", "desk", "sip:desk@example.org SIP/2.0\r\nX-Injected: a"} {
		if err := req.SetRequestURI(bad); !errors.Is(err, sipmsg.ErrMalformed) {
			return fmt.Errorf("setting %q: got %v, want sipmsg.ErrMalformed", bad, err)
		}
	}
	written, err := sipmsg.ParseRequest(write(), source())
	if err != nil {
		return err
	}
	return errors.Join(same("the Request-URI", req.RequestURI(), uri), same("the Request-URI as written", written.RequestURI(), uri))
}

func (a Adapter) checkOrigin() error {
	wire := inviteWith("UDP 192.0.2.7:5060;", "TLS 192.0.2.7:5060;received=192.0.2.9;")
	for _, origin := range []sipmsg.Origin{
		source(),
		{Addr: netip.MustParseAddrPort("[2001:db8::1]:5060"), Transport: sipmsg.UDP},
		{Addr: netip.MustParseAddrPort("192.0.2.1:40000"), Transport: sipmsg.TCP},
		{Addr: netip.MustParseAddrPort("[2001:db8::1]:40000"), Transport: sipmsg.TLS},
	} {
		req, _, err := a.Request(wire, origin)
		if err != nil {
			return err
		}
		got := req.Origin()
		if got.Addr != origin.Addr || got.Transport != origin.Transport || len(got.Chain) > 0 {
			return fmt.Errorf("the origin: got %v, want %v", got, origin)
		}
	}
	return nil
}

func (a Adapter) checkSecondFrom() error {
	req, _, err := a.Request([]byte(invite+"f: <sip:other@example.org>;tag=f2\r\n"+noBody), source())
	if err != nil {
		return nil // a stack may refuse it outright
	}
	return same("the number of From lines", len(req.Values("From")), 2)
}

func (a Adapter) checkTelURIs() error {
	req, _, err := a.Request(inviteWith(
		"sip:+12025550101@example.com;user=phone", "tel:+1-202-555-0101;verstat=No-TN-Validation",
		"sip:+12025550100@example.net", "tel:+1-202-555-0100"), source())
	if err != nil {
		return err
	}
	from, fromErr := sipmsg.From(req)
	callee, calleeErr := sipmsg.Callee(req)
	return errors.Join(fromErr, calleeErr,
		same("the caller", from.URI.Identity().String(), "+12025550100"),
		same("the callee", callee.String(), "+12025550101"))
}
