package sipgomsg_test

import (
	"context"
	"testing"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// finalOf returns the response that handler gives to raw.
func finalOf(t *testing.T, handler sipgo.RequestHandler, raw *sipmsg.RawRequest) *sipmsg.RawResponse {
	req, tx, s := receive(t, raw)
	handler(req, tx)
	responses := s.responses(t)
	require.NotEmpty(t, responses)
	return responses[len(responses)-1]
}

func responding(t *testing.T, code int) sipgo.RequestHandler {
	return func(req *sip.Request, tx sip.ServerTransaction) {
		assert.NoError(t, tx.Respond(sip.NewResponseFromRequest(req, code, "Test", nil)))
	}
}

func TestDialogsLearnFromTheHandlersAnswer(t *testing.T) {
	blocked := false
	dialogs := sipmsg.TrackDialogs(sipmsg.FilterFunc(func(_ context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
		if blocked && sipmsg.OutsideDialog(req) {
			return sipmsg.Answered(sipmsg.Reply{Code: 608, Reason: "Rejected"}, "test"), nil
		}
		return sipmsg.Passed("test"), nil
	}))
	accept := sipgomsg.Protect(dialogs, responding(t, 200))
	answered := finalOf(t, accept, siptest.Invite())
	busy := finalOf(t, sipgomsg.Protect(dialogs, responding(t, 486)), siptest.Invite())
	blocked = true

	assert.Equal(t, 608, finalOf(t, accept, following(busy, "INVITE")).Code())
	assert.Equal(t, 200, finalOf(t, accept, following(answered, "INVITE")).Code())
	assert.Equal(t, 200, finalOf(t, accept, following(answered, "BYE")).Code())
	assert.Equal(t, 608, finalOf(t, accept, following(answered, "INVITE")).Code())
}

// following returns the caller's next request in the dialog of res.
func following(res sipmsg.Response, method string, options ...siptest.Option) *sipmsg.RawRequest {
	return siptest.Request(method, append([]siptest.Option{
		siptest.From(res.Values("From")[0]), siptest.To(res.Values("To")[0]), siptest.Header("Call-ID", res.Values("Call-ID")[0]),
	}, options...)...)
}
