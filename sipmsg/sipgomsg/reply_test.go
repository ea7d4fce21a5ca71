package sipgomsg_test

import (
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func padded(code, pad, body int) sipmsg.Reply {
	return sipmsg.Reply{Code: code, Reason: "Test", Body: make([]byte, body), Headers: []sipmsg.Header{
		{Name: "Reason", Value: "SIP;cause=608"},
		{Name: "X-Pad", Value: "x" + strings.Repeat("x", pad)},
		{Name: "Content-Type", Value: "application/octet-stream"},
	}}
}

func TestReplyOfExactlyTheUDPLimitLeavesWhole(t *testing.T) {
	for extra, wantErr := range map[int]error{0: nil, 1: sipmsg.ErrTooLarge} {
		req, tx, s := receive(t, siptest.Invite())
		small, err := sipgomsg.NewResponse(req, padded(608, 0, 0))
		require.NoError(t, err)
		err = sipgomsg.Respond(req, tx, padded(608, sipmsg.MaxUDPBytes-len(small.String())+extra, 0))
		assert.ErrorIs(t, err, wantErr)
		assert.Len(t, s.responses(t)[0].Values("X-Pad"), 1-extra)
	}
}

func TestReplyTooLargeForUDP(t *testing.T) {
	for name, test := range map[string]struct {
		reply sipmsg.Reply
		codes []int
		kept  []string
	}{
		"a refusal loses its body first":        {padded(419, 0, 2000), []int{419}, []string{"Reason", "X-Pad"}},
		"a refusal then loses its longest line": {padded(608, 2000, 10), []int{608}, []string{"Reason"}},
		"a success becomes a 500":               {padded(200, 0, 2000), []int{500}, nil},
		"a provisional response stays behind":   {padded(183, 0, 2000), nil, nil},
	} {
		t.Run(name, func(t *testing.T) {
			req, tx, s := receive(t, siptest.Invite())
			assert.ErrorIs(t, sipgomsg.Respond(req, tx, test.reply), sipmsg.ErrTooLarge)
			assert.NoError(t, tx.Err(), "the transaction lives")
			require.Equal(t, test.codes, codes(t, s))
			var kept []string
			for _, res := range s.responses(t) {
				for _, h := range test.reply.Headers {
					if res.Values(h.Name) != nil {
						kept = append(kept, h.Name)
					}
				}
			}
			assert.Equal(t, test.kept, kept)
		})
	}
}

// sipgo's builder is the slow and obvious twin of ours.
func TestResponseIsTheOneThatSipgoWouldBuild(t *testing.T) {
	for _, method := range []string{"INVITE", "REGISTER", "SUBSCRIBE"} {
		for _, code := range []int{100, 183, 200, 302, 608} {
			req, _, _ := receive(t, siptest.Request(method, siptest.To("<sip:bob@example.com;user=ip>;x=1;tag=t"),
				siptest.Header("Via", "SIP/2.0/UDP 192.0.2.7;branch=z9hG4bKa;rport, SIP/2.0/TCP 192.0.2.8;branch=z9hG4bKb"),
				siptest.Header("Record-Route", "<sip:a.example.com;lr>, <sip:b.example.com;lr>"), siptest.Header("Timestamp", "54")))
			before, want := req.String(), sip.NewResponseFromRequest(req, code, "Test", nil)
			got, err := sipgomsg.NewResponse(req, sipmsg.Reply{Code: code, Reason: "Test"})
			require.NoError(t, err)
			assert.ElementsMatch(t, strings.Split(want.String(), "\r\n"), strings.Split(got.String(), "\r\n"))
			assert.Equal(t, want.Destination(), got.Destination())

			got.From().Params.Add("tag", "edited")
			got.To().Address.UriParams.Add("user", "edited")
			assert.Equal(t, before, req.String())
		}
	}
}

func TestResponseGoesToTheRealHost(t *testing.T) {
	for via, want := range map[string]string{
		"192.0.2.7:5070":                       "192.0.2.1:5070",
		"example.com":                          "192.0.2.1:5060",
		"192.0.2.7:5070;rport":                 "192.0.2.1:40000",
		"192.0.2.7;received=192.0.2.9;rport=9": "192.0.2.1:40000",
	} {
		req, _, _ := receive(t, siptest.Invite(siptest.Source("192.0.2.1:40000"), siptest.Header("Via", "SIP/2.0/UDP "+via+";branch=z9hG4bKa")))
		res, err := sipgomsg.NewResponse(req, rejected().Reply)
		require.NoError(t, err)
		assert.Equal(t, want, res.Destination(), via)
	}
}

func TestRespondAfterCancelSaysSo(t *testing.T) {
	req, tx, s := receive(t, siptest.Invite())
	cancel(t, tx)
	assert.ErrorIs(t, sipgomsg.Respond(req, tx, rejected().Reply), sip.ErrTransactionCanceled)
	require.NoError(t, tx.Receive(req))
	assert.Equal(t, []int{487}, codes(t, s))
}

func TestGettersFollowEdits(t *testing.T) {
	req, _, _ := receive(t, siptest.Invite(siptest.Header("Route", "<sip:c.example.com;lr>")))
	wrapped := sipgomsg.Wrap(req, nil)
	require.NoError(t, wrapped.PrependHeader("route", "<sip:a.example.com;lr>,<sip:b.example.com;lr>"))
	assert.Equal(t, "a.example.com", req.Route().Address.Host)

	wrapped.RemoveHeader("m")
	assert.Nil(t, req.Contact())
	require.NoError(t, wrapped.AddHeader("m", "<sip:desk@example.com>"))
	assert.Equal(t, "desk", req.Contact().Address.User)

	const referTo = `"Desk" <sip:desk@example.com>;x=1`
	require.NoError(t, wrapped.AddHeader("Refer-To", referTo))
	assert.Equal(t, []string{referTo}, wrapped.Values("r"), "sipgo's own type would drop the name and the parameter")
}
