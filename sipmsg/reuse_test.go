package sipmsg_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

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

func TestReusedResponseTakesEditsAsAFreshOneDoes(t *testing.T) {
	names := rapid.SampledFrom([]string{"Via", "v", "Route", "Subject"})
	testenv.Property(t, func(t *rapid.T) {
		var reused sipmsg.RawResponse
		for range 4 {
			text, end := "SIP/2.0 180 Ringing\r\n", rapid.SampledFrom([]string{"\r\n", "\r\n", "\n"}).Draw(t, "end")
			for i, name := range rapid.SliceOfN(names, 0, 30).Draw(t, "lines") {
				text += fmt.Sprint(name, ": came", i, end)
			}
			fresh, err := sipmsg.ParseResponse([]byte(text + end))
			require.NoError(t, err)
			require.NoError(t, sipmsg.Parser{}.ParseResponseInto(&reused, []byte(text+end)))

			var shown, copies [][]string
			for i, edit := range rapid.SliceOfN(rapid.IntRange(0, 5), 0, 12).Draw(t, "edits") {
				name, value := names.Draw(t, "name"), fmt.Sprint("edit", i)
				shown, copies = append(shown, reused.Values(name)), append(copies, slices.Clone(reused.Values(name)))
				for _, res := range []*sipmsg.RawResponse{fresh, &reused} {
					switch count := len(res.Values(name)); {
					case edit == 0:
						res.RemoveHeader(name)
					case edit == 1:
						require.NoError(t, res.PrependHeader(name, value))
					case edit == 2 || count == 0:
						require.NoError(t, res.AddHeader(name, value))
					case edit == 3:
						require.NoError(t, res.ReplaceHeader(name, 0, ""))
					default:
						require.NoError(t, res.ReplaceHeader(name, count-1, value))
					}
				}
			}
			require.Equal(t, string(fresh.AppendVerbatim(nil)), string(reused.AppendVerbatim(nil)))
			require.Equal(t, copies, shown, "an edit never changes what Values has returned")
		}
		require.ErrorIs(t, sipmsg.Parser{}.ParseResponseInto(&reused, []byte("SIP/2.0 200 OK\r\nVia: a\r\n")), sipmsg.ErrMalformed)
		require.Zero(t, reused.Code())
		require.Empty(t, reused.Headers())
	})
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
