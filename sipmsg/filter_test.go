package sipmsg_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestAVerdictThatWasNeverGivenAdmitsNobody(t *testing.T) {
	assert.Equal(t, sipmsg.Dropped(""), sipmsg.Verdict{})
	assert.Equal(t, "drop pass answer Action(9)",
		fmt.Sprint(sipmsg.Verdict{}.Action, sipmsg.Passed("").Action, sipmsg.Answered(sipmsg.Reply{}, "").Action, sipmsg.Action(9)))
}

func TestErrorReplyTellsOnlyTheKind(t *testing.T) {
	for cause, code := range map[error]int{sipmsg.ErrMalformed: 400, sipmsg.ErrTooLarge: 413, context.Canceled: 500} {
		reply := sipmsg.ErrorReply(fmt.Errorf("secret: %w", cause))
		assert.Equal(t, code, reply.Code)
		assert.NotContains(t, siptest.Response(siptest.Invite(), reply).String(), "secret")
	}
}

func TestOutgoingLeavesSomeHeadersToTheSender(t *testing.T) {
	with := func(name string) sipmsg.Outgoing {
		return sipmsg.Outgoing{Method: "MESSAGE", URI: "sip:b@h", Headers: []sipmsg.Header{{Name: name, Value: "x"}}, Body: []byte("x")}
	}
	assert.NoError(t, with("c").Validate())
	for name, cause := range map[string]string{"v": "Via is added", "l": "Content-Length is added", "From": "no Content-Type"} {
		refused(t, with(name).Validate(), sipmsg.ErrMalformed, cause)
	}
}
