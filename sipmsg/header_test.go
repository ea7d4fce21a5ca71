package sipmsg_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
)

func TestSameName(t *testing.T) {
	for _, tt := range []struct {
		a, b string
		want bool
	}{
		{"Call-ID", "call-id", true},
		{"I", "Call-Id", true},
		{"y", "Identity", true},
		{"k", "K", true},
		{"z", "Z", true},
		{"f", "t", false},
		{"From", "Fro", false},
		{"A-B", "A\rB", false},
		{"Ask", "As\u212a", false},
	} {
		assert.Equal(t, tt.want, sipmsg.SameName(tt.a, tt.b), "%q %q", tt.a, tt.b)
	}
}

func TestEveryWriterRefusesLineBreaksAndNUL(t *testing.T) {
	for _, bad := range []string{"a\rb", "a\nb", "a\x00b", "a\\\x00b", "a\r\n b"} {
		req := parseRequest(t, usualInvite)
		badValue, badName := []sipmsg.Header{{Name: "A", Value: bad}}, []sipmsg.Header{{Name: bad}}
		request := func(o sipmsg.Outgoing) error {
			assert.Error(t, o.Validate())
			return errorOf(sipmsg.NewRequest(o, sipmsg.Origin{}))
		}
		for writer, err := range map[string]error{
			"added name":       req.AddHeader(bad, "a"),
			"added value":      req.AddHeader("A", bad),
			"prepended value":  req.PrependHeader("Via", bad),
			"first prepended":  req.PrependHeader("A", bad),
			"Request-URI":      req.SetRequestURI("sip:" + bad),
			"reason phrase":    errorOf(sipmsg.Reply{Code: 200, Reason: bad}.AppendTo(nil, req)),
			"reply's name":     errorOf(sipmsg.Reply{Code: 200, Headers: badName}.AppendTo(nil, req)),
			"reply's value":    errorOf(sipmsg.Reply{Code: 200, Headers: badValue}.AppendTo(nil, req)),
			"To tag":           errorOf(sipmsg.Reply{Code: 200, ToTag: bad}.AppendTo(nil, req)),
			"response phrase":  errorOf(sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: bad})),
			"response's value": errorOf(sipmsg.NewResponse(sipmsg.Reply{Code: 200, Headers: badValue})),
			"method":           request(sipmsg.Outgoing{Method: bad, URI: "sip:a"}),
			"request's URI":    request(sipmsg.Outgoing{Method: "A", URI: "sip:" + bad}),
			"request's value":  request(sipmsg.Outgoing{Method: "A", URI: "sip:a", Headers: badValue}),
			"parameter":        errorOf(sipmsg.Params{}.With("a", bad)),
			"URI parameter":    errorOf(parseURI(t, "sip:a").WithParam(bad, "a")),
			"Call-Info link":   errorOf(sipmsg.CallInfo{URI: "https:" + bad}.Header()),
			"purpose":          errorOf(sipmsg.CallInfo{URI: "https:a", Purpose: bad}.Header()),
			"Reason text":      errorOf(sipmsg.Reason{Protocol: "SIP", Text: bad}.Header()),
			"display name":     req.AddHeader("Contact", sipmsg.Address{Name: bad, URI: parseURI(t, "sip:a")}.String()),
		} {
			assert.ErrorIs(t, err, sipmsg.ErrMalformed, "%s %q", writer, bad)
		}
		_, _, err := sipmsg.Multipart("mixed", sipmsg.Part{Headers: badValue})
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.Equal(t, usualInvite, req.String())
	}
}

func TestEveryByteIsJudgedAtEveryPlaceOfAValue(t *testing.T) {
	for length := 1; length <= 25; length++ {
		for place := range length {
			for c := range 256 {
				value := slices.Repeat([]byte{"a\xff\x0e"[length%3]}, length)
				value[place] = byte(c)
				refused := sipmsg.Header{Name: "Subject", Value: string(value)}.Validate() != nil
				if refused != (c == 0 || c == '\r' || c == '\n') {
					t.Fatalf("%q: refused is %t", value, refused)
				}
			}
		}
	}
}
