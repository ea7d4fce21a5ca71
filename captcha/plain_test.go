package captcha_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestEventSurvivesJSON(t *testing.T) {
	for _, fault := range []error{nil, errDown} {
		event := captcha.Event{Caller: claimed("+12025550100"), Callee: sipmsg.MustParseIdentity("+12025550101"), Action: sipmsg.Pass, Reason: "store down", Err: fault}
		data, err := json.Marshal(event)
		require.NoError(t, err)
		var back captcha.Event
		require.NoError(t, json.Unmarshal(data, &back))
		assert.Equal(t, event, back)
	}
}

func TestLogsShowNoAnswer(t *testing.T) {
	assert.Equal(t, "[id=c1 kind=qa]", captcha.Answer{ID: "c1", Text: "white", Kind: captcha.QA}.LogValue().String())
	assert.NotContains(t, accepting(captcha.QA, "white")(nil).LogValue().String(), "white")
}
