package proxy_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestTagsWithSpacesCrossTheProxy(t *testing.T) {
	p := newPath(t, setUp{})
	p.send("INVITE", siptest.Header("From", "<sip:a@example.com> ; tag = 1"), siptest.Header("To", "<sip:b@example.com>"))
	invite := p.callee.Expect("INVITE")
	assert.Equal(t, "<sip:a@example.com> ; tag = 1", invite.Value("From"))

	wire, err := sipmsg.Reply{Code: 200, Reason: "OK", ToTag: "callee"}.AppendTo(nil, invite.Request())
	assert.NoError(t, err)
	p.callee.SendBytes(p.addr, []byte(strings.Replace(string(wire), ";tag=callee", " ; tag = callee", 1)))
	ok := p.caller.Expect("200 INVITE")
	assert.Equal(t, "<sip:b@example.com> ; tag = callee", ok.Value("To"))

	p.send("BYE", siptest.Header("From", "<sip:a@example.com> ; tag = 1"), siptest.Header("To", ok.Value("To")),
		siptest.Header("Call-ID", ok.Value("Call-ID")), siptest.Header("CSeq", "2 BYE"))
	p.callee.Expect("BYE").Answer(200)
	p.caller.Expect("200 BYE")
}
