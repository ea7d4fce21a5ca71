package sipmsg_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestReusedRequestKeepsNothingOfTheLastOne(t *testing.T) {
	var (
		parser sipmsg.Parser
		req    sipmsg.RawRequest
	)
	first, second := siptest.Message("Hello", siptest.Header("Subject", "first")), siptest.Invite(siptest.Source("192.0.2.2"))
	require.NoError(t, parser.ParseRequestInto(&req, first.AppendTo(nil), first.Origin()))
	subject := req.Values("Subject")[0]
	require.NoError(t, req.PrependHeader("Via", "SIP/2.0/UDP proxy.example.com"))
	req.RemoveHeader("Max-Forwards")

	require.NoError(t, parser.ParseRequestInto(&req, second.AppendTo(nil), second.Origin()))
	assert.Equal(t, second.String(), req.String())
	assert.Equal(t, second.Origin(), req.Origin())
	assert.Equal(t, "first", subject)

	broken := strings.Replace(first.String(), "Content-Length: 5", "Content-Length: 6", 1)
	require.ErrorIs(t, parser.ParseRequestInto(&req, []byte(broken), first.Origin()), sipmsg.ErrMalformed)
	assert.Empty(t, req.Headers())
	assert.Empty(t, req.Method())
	assert.Zero(t, req.Origin())
}

func TestReusedRequestAllocatesOnlyItsText(t *testing.T) {
	testenv.SkipUnderRace(t)
	req, data := new(sipmsg.RawRequest), siptest.Invite().AppendTo(nil)
	assert.Equal(t, 1.0, testing.AllocsPerRun(100, func() {
		if err := (sipmsg.Parser{}).ParseRequestInto(req, data, sipmsg.Origin{}); err != nil {
			t.Fatal(err)
		}
	}))
}
