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

func TestReasonsSkipsWhatIsBroken(t *testing.T) {
	reasons := sipmsg.Reasons(withHeaders(t,
		`Reason: Q.850 ; CAUSE=21, SIP;cause=x, ;cause=1, SIP;cause=-1, SIP;cause=2147483648`,
		`Reason: SIP;text="never closed`,
		`Reason: SIP;location=RLN;text="v=1;a,b";cause=603, STIR`))
	assert.Equal(t, "[{Q.850 21  } {SIP 603 v=1;a,b ;location=RLN} {STIR 0  }]", fmt.Sprint(reasons))
}

func TestReasonHeader(t *testing.T) {
	h, err := sipmsg.Reason{Protocol: "SIP", Cause: 608, Text: "Rejected"}.Header()
	require.NoError(t, err)
	assert.Equal(t, sipmsg.Header{Name: "Reason", Value: `SIP;cause=608;text="Rejected"`}, h)
	refused(t, errorOf(sipmsg.Reason{Protocol: "a;b"}.Header()), sipmsg.ErrMalformed, `"a;b"`)
	refused(t, errorOf(sipmsg.Reason{Protocol: "SIP", Cause: -1}.Header()), sipmsg.ErrMalformed, "cause -1")
}

func TestReasonRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		r := sipmsg.Reason{Protocol: token().Draw(t, "protocol"), Cause: rapid.IntRange(0, 999).Draw(t, "cause"), Text: headerText().Draw(t, "text")}
		r.Params, _ = drawParams(t)
		h, err := r.Header()
		require.NoError(t, err)
		require.Equal(t, []sipmsg.Reason{r}, sipmsg.Reasons(withHeaders(t, h.Name+":"+h.Value)))
	})
}

func FuzzParseReason(f *testing.F) {
	f.Add(`SIP;cause=603;text="v=1;\"";location=RLN`)
	f.Fuzz(func(t *testing.T, text string) {
		r, err := sipmsg.ParseReason(text)
		if err != nil || strings.ContainsAny(text, "\r\n\x00") {
			return
		}
		h, err := r.Header()
		require.NoError(t, err)
		again, err := sipmsg.ParseReason(h.Value)
		require.NoError(t, err)
		require.Equal(t, r, again)
	})
}
