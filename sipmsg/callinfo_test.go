package sipmsg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestCallInfos(t *testing.T) {
	infos, err := sipmsg.CallInfos(withHeaders(t,
		`Call-Info: <https://example.com/a,b;c> ; x=1 ; Purpose="Icon", <cid:d>`,
		"call-info: https://example.com/e;purpose=jwscard"))
	require.NoError(t, err)
	var got []string
	for _, info := range infos {
		got = append(got, fmt.Sprint(info))
	}
	assert.Equal(t, []string{"{https://example.com/a,b;c icon ;x=1}", "{cid:d  }", "{https://example.com/e jwscard }"}, got)
}

func TestFindCallInfoStepsOverABrokenValue(t *testing.T) {
	req := withHeaders(t, "Call-Info: <no link>;purpose=jwscard, <h:a>;=", "Call-Info: <h:b>;purpose=JWSCARD, <h:c>;purpose=jwscard")
	refused(t, errorOf(sipmsg.CallInfos(req)), sipmsg.ErrMalformed, "(in Call-Info)")
	link, ok := sipmsg.FindCallInfo(req, "jwscard")
	assert.True(t, ok)
	assert.Equal(t, "h:b", link)
	_, ok = sipmsg.FindCallInfo(req, "icon")
	assert.False(t, ok)
}

func TestCallInfoRefusesALinkThatWouldEscapeItsBrackets(t *testing.T) {
	refused(t, errorOf(sipmsg.CallInfo{URI: "h:a>;purpose=x"}.Header()), sipmsg.ErrMalformed, "'>'")
}

func TestCallInfoRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		info := sipmsg.CallInfo{URI: uriText().Draw(t, "uri"), Purpose: strings.ToLower(token().Draw(t, "purpose"))}
		info.Params, _ = drawParams(t)
		h, err := info.Header()
		require.NoError(t, err)
		read, err := sipmsg.CallInfos(withHeaders(t, h.Name+":"+h.Value))
		require.NoError(t, err)
		require.Equal(t, []sipmsg.CallInfo{info}, read)
	})
}

func FuzzParseCallInfo(f *testing.F) {
	f.Add(`<https://example.com/a;b>;purpose="Icon";c=d`)
	f.Fuzz(func(t *testing.T, text string) {
		info, err := sipmsg.ParseCallInfo(text)
		if err != nil || strings.ContainsAny(text, "\r\n\x00") {
			return
		}
		h, err := info.Header()
		require.NoError(t, err)
		again, err := sipmsg.ParseCallInfo(h.Value)
		require.NoError(t, err)
		require.Equal(t, info, again)
	})
}
