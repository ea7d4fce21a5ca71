package sipgocall_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// Each 200 is repeated until its ACK, so copies that differ only in their branch must not escape the cap.
func TestSecondInviteWithAnOpenCSeqGets491(t *testing.T) {
	s, phone := serve(t, sipgocall.Config{}, answered(listen)), testphone.New(t)
	media := s.dial()
	send := func(method, cseq, to string) {
		options := []siptest.Option{
			siptest.Header("From", "<sip:a@example.com> ; tag = 1"), siptest.Header("To", to),
			siptest.Header("Call-ID", "one"), siptest.Header("CSeq", cseq+" "+method),
		}
		if method == "INVITE" {
			options = append(options, siptest.Body("application/sdp", []byte(media.SDP(testphone.PCMU))))
		}
		phone.Send(s.addr, phone.Request(method, options...))
	}
	send("INVITE", "1", "<sip:b@example.com>")
	to := phone.Expect("200 INVITE").Value("To")
	send("INVITE", "1", to)
	phone.Expect("491 INVITE")

	send("BYE", "2", strings.Replace(to, ";tag=", " ; TAG = ", 1))
	assert.Equal(t, "<sip:a@example.com>;tag=1", phone.Expect("200 BYE").Value("From"))
}
