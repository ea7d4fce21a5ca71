package sipmsg_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

func TestValuesFindsEveryLineInAnySpelling(t *testing.T) {
	req := withHeaders(t, "Via: 1", "v: 2", "k: x", "VIA: 3, 4", "V: 5", "Vias: y")
	assert.Equal(t, []string{"1", "2", "3, 4", "5"}, req.Values("via"))
	assert.Equal(t, req.Values("via"), req.Values("v"))
	assert.Equal(t, []string{"1", "2", "3", "4", "5"}, sipmsg.Items(req, "Via"))
	assert.Equal(t, []string{"x"}, req.Values("Supported"))
	assert.Nil(t, req.Values("Absent"))
}

// A plain slice is the obvious twin of a message's headers.
func TestEditsMatchAPlainList(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		req, model := withHeaders(t), []sipmsg.Header{}
		var earlier, earlierCopy []string
		for i := range rapid.IntRange(1, 80).Draw(t, "edits") {
			h := sipmsg.Header{Name: rapid.SampledFrom([]string{"Via", "v", "A", "a", "Route", "B", "D1"}).Draw(t, "name"), Value: strconv.Itoa(i)}
			named := func(other sipmsg.Header) bool { return sipmsg.SameName(other.Name, h.Name) }
			switch edit, at := rapid.IntRange(0, 9).Draw(t, "edit"), slices.IndexFunc(model, named); {
			case edit == 9:
				req.RemoveHeader(h.Name)
				model = slices.DeleteFunc(model, named)
			case edit < 4:
				require.NoError(t, req.PrependHeader(h.Name, h.Value))
				if at < 0 {
					at = len(model)
				}
				model = slices.Insert(model, at, h)
			default:
				require.NoError(t, req.AddHeader(h.Name, h.Value))
				model = append(model, h)
			}
			require.Equal(t, model, req.Headers())
			require.Equal(t, earlierCopy, earlier, "an edit must not change values already handed out")

			earlier, earlierCopy = req.Values(h.Name), nil
			for _, other := range model {
				if named(other) {
					earlierCopy = append(earlierCopy, other.Value)
				}
			}
			require.Equal(t, earlierCopy, earlier)
		}
	})
}

func TestWrittenLengthIsTrue(t *testing.T) {
	res, err := sipmsg.NewResponse(sipmsg.Reply{Code: 200, Reason: "OK", Headers: []sipmsg.Header{{Name: "l", Value: "99"}}, Body: []byte("hi")})
	require.NoError(t, err)
	assert.Equal(t, wire("before SIP/2.0 200 OK\nContent-Length: 2\n\nhi"), string(res.AppendTo([]byte("before "))))
}

func TestSetRequestURI(t *testing.T) {
	req := withHeaders(t)
	require.NoError(t, req.SetRequestURI("tel:+12025550100"))
	assert.ErrorIs(t, req.SetRequestURI("sip:a b"), sipmsg.ErrMalformed)
	assert.Equal(t, wire("INVITE tel:+12025550100 SIP/2.0\nContent-Length: 0\n\n"), req.String())
}

func TestSingle(t *testing.T) {
	req := withHeaders(t, "A1: x", "Subject: y", "s: z")
	for name, want := range map[string]string{"A1": "x", "Absent": ""} {
		value, err := sipmsg.Single(req, name)
		require.NoError(t, err)
		assert.Equal(t, want, value)
	}
	refused(t, errorOf(sipmsg.Single(req, "Subject")), sipmsg.ErrMalformed, "2 Subject headers")
}

func TestEveryHeaderIsFoundAmongMany(t *testing.T) {
	var headers []sipmsg.Header
	for i := range 400 {
		headers = append(headers, sipmsg.Header{Name: strings.Repeat("X", 2+i%300), Value: "v"})
	}
	req, err := sipmsg.NewRequest(sipmsg.Outgoing{Method: "INVITE", URI: "sip:example.com", Headers: append(headers, sipmsg.Header{Name: "f", Value: "v"})}, sipmsg.Origin{})
	require.NoError(t, err)
	require.NoError(t, req.PrependHeader("From", "top"))
	assert.Equal(t, []string{"top", "v"}, req.Values("FROM"))
	for i := range 300 {
		assert.Len(t, req.Values(strings.Repeat("x", 2+i)), 1+max(0, min(1, 100-i)), i)
	}
	assert.Nil(t, req.Values("To"))
}
