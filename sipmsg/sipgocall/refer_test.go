package sipgocall_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

const callee = "sip:bob@example.com;captcha-pass=abc"

func refer(ctx context.Context, call sipmsg.Call) error { return call.Refer(ctx, callee) }

func TestReferReportsTheOutcome(t *testing.T) {
	t.Parallel()
	tests := []struct {
		name     string
		code     int
		notices  []string
		patience time.Duration
		want     error
	}{
		{name: "answered", code: 202, notices: []string{"100 Trying", "180 Ringing", "200 OK"}},
		{name: "subscription ended while ringing", code: 200, notices: []string{"180 Ringing"}},
		{name: "busy", code: 202, notices: []string{"100 Trying", "486 Busy Here"}, want: sipmsg.ErrTransferFailed},
		{name: "refused", code: 405, want: sipmsg.ErrTransferFailed},
		{name: "ignored", patience: 2 * time.Second, want: sipmsg.ErrTransferFailed},
		{name: "accepted and forgotten", code: 202, patience: 2 * time.Second, want: sipmsg.ErrTransferFailed},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			t.Parallel()
			s := serve(t, sipgocall.Config{Timeout: 4 * tt.patience}, answered(refer))
			phone, _ := s.call(testphone.PCMU)
			assert.Equal(t, "<"+callee+">", testphone.Value(phone.Expect("REFER", tt.code), "Refer-To"))
			for i, notice := range tt.notices {
				state := "active"
				if i == len(tt.notices)-1 {
					state = "terminated;reason=noresource"
				}
				assert.Equal(t, 200, phone.Do("NOTIFY", "SIP/2.0 "+notice+"\r\n", "o: refer;id=1", "Subscription-State: "+state, "Content-Type: message/sipfrag"))
			}
			phone.Expect("BYE", 200)
			assert.ErrorIs(t, s.result(), tt.want)
		})
	}
}

func TestOurRequestsFollowTheDialog(t *testing.T) {
	for _, tt := range []struct{ network, host string }{{"udp", "127.0.0.1"}, {"tcp", "127.0.0.1"}, {"udp", "[::1]"}, {"tcp", "[::1]"}} {
		t.Run(tt.network+" "+tt.host, func(t *testing.T) {
			s := serveAt(t, tt.host+":0", sipgocall.Config{}, answered(refer))
			phone := testphone.Dial(t, tt.network, s.addr)
			phone.From = "tel:+1-202-555-0100"
			routes := "<sip:127.0.0.1;lr;hop=1>, <sip:127.0.0.1;lr;hop=2>"
			phone.Send("INVITE", phone.SDP(testphone.PCMU), "Record-Route: "+routes)
			assert.Equal(t, routes, testphone.Value(phone.Final("INVITE"), "Record-Route"))
			phone.Send("ACK", "")

			first, second := phone.Expect("REFER", 603), phone.Expect("BYE", 200)
			assert.Equal(t, "1 REFER", testphone.Value(first, "CSeq"))
			assert.Equal(t, "2 BYE", testphone.Value(second, "CSeq"))
			assert.Contains(t, second.RequestURI(), "sip:phone@"+tt.host+":")
			assert.Contains(t, testphone.Value(second, "Via"), " "+s.addr+";")
			assert.Equal(t, routes, testphone.Value(second, "Route"))
			assert.Equal(t, "<tel:+1-202-555-0100>;tag=caller", testphone.Value(second, "To"))
			assert.Equal(t, "<"+phone.Target+">;tag="+phone.ToTag, testphone.Value(second, "From"))
			assert.ErrorIs(t, s.result(), sipmsg.ErrTransferFailed)
			assert.Empty(t, s.faults)
		})
	}
}

func TestReferRefusesWhatIsNotAURI(t *testing.T) {
	s := serve(t, sipgocall.Config{}, answered(func(ctx context.Context, call sipmsg.Call) error {
		return call.Refer(ctx, "sip:bob@example.com>\r\nSubject: <x")
	}))
	phone, _ := s.call(testphone.PCMU)
	phone.Expect("BYE", 200)
	assert.ErrorIs(t, s.result(), sipmsg.ErrMalformed)
}

func TestNotifyWithNoReferGets481(t *testing.T) {
	phone, _ := serve(t, sipgocall.Config{}, answered(listen)).call(testphone.PCMU)
	assert.Equal(t, 481, phone.Do("NOTIFY", "", "Event: refer"))
	assert.Equal(t, 200, phone.Do("BYE", ""))
}
