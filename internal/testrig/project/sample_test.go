package project

import (
	"crypto/x509"
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/featurecaps"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// secretFields hold what no log may show. So does any field named Password, Secret or Nonce, and any request.
func secretFields() []string {
	return []string{
		"captcha.Answer.Text", "captcha.Puzzle.Answers", "consent.RecipientList.Parts", "consent.Rule.Deny", "consent.Rule.Grant",
		"consent.Trigger.URI", "consent/mailbox.Item.Sealed", "consent/relay.Account.MD5", "consent/relay.Account.SHA256",
		"consent/relay.Delivery.Body", "consent/relay.Delivery.Headers", "sipmsg.Outgoing.Body", "sipmsg.Outgoing.Headers",
		"sipmsg.Verdict.Reply", "vipr.Ticket.Value",
	}
}

// A sampler makes values with every exported field set, so that a new field is tested unasked.
// Two samplers' values differ only in their secrets.
type sampler struct {
	t           *testing.T
	secret      string
	lent        bool // also set the requests that a value holds, which JSON leaves out
	certificate *x509.Certificate
	plan        *dialplan.Plan
}

func newSampler(t *testing.T, secret string) sampler {
	return sampler{t: t, secret: secret, certificate: siptest.NewCA().Signer("example.com").Chain[0], plan: must(dialplan.New("DE"))}
}

// sample returns a pointer to a new value of the type.
func (s sampler) sample(typ reflect.Type) reflect.Value {
	v := reflect.New(typ)
	s.fill(v.Elem(), "text", nil)
	return v
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// opaque returns the sample of a type that cannot be filled field by field, or else nil.
func (s sampler) opaque(v reflect.Value, text string) any {
	request := func() *sipmsg.RawRequest {
		return must(sipmsg.NewRequest(sipmsg.Outgoing{
			Method: "MESSAGE", URI: "sip:bob@example.com", Headers: []sipmsg.Header{{Name: "Subject", Value: s.secret}}, Body: []byte(s.secret),
		}, sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.1:5060"), Transport: sipmsg.UDP}))
	}
	switch v.Addr().Interface().(type) {
	case *error:
		return errors.New(text)
	case *any:
		return text
	case *time.Time:
		return time.Date(2026, 3, 2, 14, 0, 1, 2, time.UTC)
	case *netip.Addr:
		return netip.MustParseAddr("192.0.2.1")
	case *netip.AddrPort:
		return netip.MustParseAddrPort("192.0.2.1:5060")
	case *netip.Prefix:
		return netip.MustParsePrefix("192.0.2.0/24")
	case **x509.Certificate:
		return s.certificate
	case *sipmsg.Identity:
		return must(sipmsg.ParseIdentity("sip:" + text + "@example.com"))
	case *sipmsg.URI:
		return must(sipmsg.ParseURI("sip:" + text + "@example.com;lr"))
	case *sipmsg.Params:
		return must(sipmsg.ParseParams(";tag=" + text))
	case *sipmsg.Request:
		if s.lent {
			return request()
		}
	case *sipmsg.RawRequest:
		return *request()
	case *sipmsg.RawResponse:
		return *must(sipmsg.NewResponse(sipmsg.Reply{Code: 419, Reason: "Asked", Headers: []sipmsg.Header{{Name: "Subject", Value: s.secret}}}))
	case *sipguard.List:
		return reflect.ValueOf(must(sipguard.NewList("+12025550100", "+1303*", "sip:*@example.org"))).Elem().Interface()
	case *dialplan.Plan:
		return *s.plan
	case **dialplan.Plan:
		return s.plan
	case *featurecaps.Value:
		return must(featurecaps.NewList("red", "!blue"))
	case *jwscard.Card:
		return jwscard.Card{Name: text, URLs: []string{"https://example.com/"}, Emails: []string{"desk@example.com"}}
	case *relay.Users:
		return *must(relay.ParseUsers([]byte("alice:"+s.secret), "example.com"))
	case *stir.Attestation:
		return stir.Attestation("A")
	}
	return nil
}

// fill sets v. Strings are made of text, and within are the structs around v.
func (s sampler) fill(v reflect.Value, text string, within []reflect.Type) {
	if sample := s.opaque(v, text); sample != nil {
		v.Set(reflect.ValueOf(sample))
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(true)
	case reflect.Int, reflect.Int16, reflect.Int64, reflect.Uint8, reflect.Uint32, reflect.Uint64, reflect.Float64:
		v.Set(reflect.ValueOf(1).Convert(v.Type()))
	case reflect.String:
		v.SetString(text)
	case reflect.Slice, reflect.Array:
		s.fillList(v, text, within)
	case reflect.Map:
		value := reflect.New(v.Type().Elem()).Elem()
		s.fill(value, text, within)
		v.Set(reflect.MakeMap(v.Type()))
		v.SetMapIndex(reflect.ValueOf("key"), value)
	case reflect.Struct:
		s.fillStruct(v, text, append(within, v.Type()))
	case reflect.Func, reflect.Interface, reflect.Pointer: // each leads to code or to a handle
	default:
		s.t.Fatalf("there is no sample of %s", v.Type())
	}
}

func (s sampler) fillList(v reflect.Value, text string, within []reflect.Type) {
	isBytes := v.Type().Elem().Kind() == reflect.Uint8
	switch {
	case isBytes && v.Kind() == reflect.Array:
		reflect.Copy(v, reflect.ValueOf(text))
	case isBytes:
		v.SetBytes([]byte(text))
	case !slices.Contains(within, v.Type().Elem()):
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		s.fill(v.Index(0), text, within)
	}
}

func (s sampler) fillStruct(v reflect.Value, text string, within []reflect.Type) {
	for field, value := range v.Fields() {
		switch name := nameOf(v.Type()) + "." + field.Name; {
		case field.Name == "_":
		case !field.IsExported():
			require.Equal(s.t, "jwscard.Record.callID", name, "a type with hidden fields needs a case in opaque") // jwscard's own test has that one
		case text == s.secret, slices.Contains(secretFields(), name), slices.Contains([]string{"Password", "Secret", "Nonce"}, field.Name):
			s.fill(value, s.secret, within)
		default:
			s.fill(value, field.Name, within)
		}
	}
}
