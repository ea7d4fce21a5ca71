package sipmsg_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func withBody(contentType, body string) sipmsg.Message {
	return siptest.Invite(siptest.Body(contentType, []byte(body)))
}

const mixed = "multipart/mixed;boundary=b"

func TestParts(t *testing.T) {
	for _, tt := range []struct {
		name, contentType, body string
		want                    []string
	}{
		{"no body", mixed, "", nil},
		{"plain", "Application / SDP; a=b", "v=0", []string{"application/sdp v=0"}},
		{"no type", "", "hi", []string{"text/plain hi"}},
		{"preamble and epilogue", `Multipart/Related; Boundary="b:1"`, wire("x\n--b:1\nc: a/b\n\n1\n--b:1 \n\n2\n--b:1--\ny"), []string{"a/b 1", "text/plain 2"}},
		{"LF", mixed, "--b\n\n1\n--b--", []string{"text/plain 1"}},
		{"a line that starts like the boundary", mixed, wire("--b\n\n--bb\n--b--"), []string{"text/plain --bb"}},
		{"nested", mixed, wire("--b\nContent-Type: multipart/alternative;boundary=c\n\n--c\n\n1\n--c--\n--b\n\n2\n--b--"), []string{"text/plain 1", "text/plain 2"}},
		{"base64", mixed, wire("--b\nContent-Transfer-Encoding: BASE64\n\naG\nk=\n--b--"), []string{"text/plain hi"}},
		{"quoted-printable", mixed, wire("--b\nContent-Transfer-Encoding: quoted-printable\n\n=3D41=\n=C3=A9\n--b--"), []string{"text/plain =41é"}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			parts, err := sipmsg.Parts(withBody(tt.contentType, tt.body))
			require.NoError(t, err)
			var got []string
			for _, part := range parts {
				got = append(got, part.MediaType()+" "+string(part.Body))
				assert.Empty(t, part.Value("Content-Transfer-Encoding"), "or writing the part again would mislabel it")
			}
			assert.Equal(t, tt.want, got)
		})
	}
}

func TestPartsNamesTheFault(t *testing.T) {
	for _, tt := range []struct{ contentType, body, cause string }{
		{"multipart/mixed", "x", "no boundary"},
		{`multipart/mixed;boundary="b`, "x", "(in Content-Type)"},
		{mixed, "no parts", "no closing boundary"},
		{mixed, "--b\n\n1\n--b\n\ncut short", "no closing boundary"},
		{mixed, "--b\n\n1\n--b\n", "no closing boundary"},
		{mixed, "--b\n\n1\n--b\nContent-Type: a/b\n", "no closing boundary"},
		{mixed, "--b\nno colon\n\n1\n--b--", "part 1"},
		{mixed, "--b\nContent-Transfer-Encoding: base64\n\n!!!!\n--b--", "base64"},
		{mixed, "--b\n\n1\n--b\n\nnot at the start of a line --b--", "part 2"},
	} {
		parts, err := sipmsg.Parts(withBody(tt.contentType, wire(tt.body)))
		refused(t, err, sipmsg.ErrMalformed, tt.cause)
		assert.Nil(t, parts, tt.body)
	}
	twoTypes := parseRequest(t, inviteLine+"c: a/b\nc: c/d\n\nx")
	refused(t, errorOf(sipmsg.Parts(twoTypes)), sipmsg.ErrMalformed, "2 Content-Type headers")
}

func manyParts(n int) sipmsg.Message {
	return withBody(mixed, wire(strings.Repeat("--b\n\nx\n", n)+"--b--"))
}

func manyPartHeaders(n int) sipmsg.Message {
	return withBody(mixed, wire("--b\n"+strings.Repeat("a:b\n", n)+"\nx\n--b--"))
}

func nested(depth int) sipmsg.Message {
	contentType, body := "text/plain", "x"
	for i := range depth {
		body = fmt.Sprintf("--%d\r\nContent-Type: %s\r\n\r\n%s\r\n--%[1]d--", i, contentType, body)
		contentType = fmt.Sprint("multipart/mixed;boundary=", i)
	}
	return withBody(contentType, body)
}

func TestPartsLimits(t *testing.T) {
	sized := func(n int) sipmsg.Message { return withBody(mixed, "--b\n\n"+strings.Repeat("x", n-11)+"\n--b--") }
	for _, tt := range []struct {
		parser sipmsg.Parser
		build  func(int) sipmsg.Message
		name   string
		limit  int
	}{
		{sipmsg.Parser{}, manyParts, "MaxParts", 32},
		{sipmsg.Parser{MaxParts: 50}, manyParts, "MaxParts", 50},
		{sipmsg.Parser{}, nested, "MaxDepth", 3},
		{sipmsg.Parser{MaxDepth: 5}, nested, "MaxDepth", 5},
		{sipmsg.Parser{}, manyPartHeaders, "MaxHeaders", 1000},
		{sipmsg.Parser{}, sized, "MaxBytes", 1 << 20},
	} {
		assert.NoError(t, errorOf(tt.parser.Parts(tt.build(tt.limit))))
		refused(t, errorOf(tt.parser.Parts(tt.build(tt.limit+1))), sipmsg.ErrTooLarge, fmt.Sprintf("%s is %d", tt.name, tt.limit))
	}
	refused(t, errorOf(sipmsg.Parts(manyPartHeaders(100_000))), sipmsg.ErrTooLarge, "MaxHeaders")
}

func TestFindPart(t *testing.T) {
	m := withBody(mixed, wire("--b\nc: a/a\n\n1\n--b\nc: B/b;x=y\n\n2\n--b\nc: c/c\n\n3\n--b--"))
	part, found, err := sipmsg.FindPart(m, "c/c", "b/B")
	require.NoError(t, err)
	assert.True(t, found)
	assert.Equal(t, "2", string(part.Body))

	_, found, err = sipmsg.FindPart(m, "d/d")
	require.NoError(t, err)
	assert.False(t, found)
	_, _, err = sipmsg.FindPart(withBody(mixed, "x"), "d/d")
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
}

func TestMultipartRoundTrip(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		parts := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) sipmsg.Part {
			return sipmsg.Part{
				Headers: []sipmsg.Header{{Name: "Content-Type", Value: "a/" + token().Draw(t, "subtype")}},
				Body:    []byte(rapid.StringMatching(`(?s)(.|\r|\n|--)*`).Draw(t, "body")),
			}
		}), 1, 5).Draw(t, "parts")
		contentType, body, err := sipmsg.Multipart("mixed", parts...)
		require.NoError(t, err)
		read, err := sipmsg.Parts(withBody(contentType, string(body)))
		require.NoError(t, err)
		require.Equal(t, parts, read)
	})
	_, _, err := sipmsg.Multipart("mixed")
	refused(t, err, sipmsg.ErrMalformed, "0 parts")
}

func FuzzParts(f *testing.F) {
	f.Add(wire("--b\nc: multipart/mixed;boundary=c\n\n--c\nContent-Transfer-Encoding: base64\n\naGk=\n--c--\n--b\n\n2\n--b--"))
	f.Fuzz(func(t *testing.T, body string) {
		parts, err := sipmsg.Parts(withBody(mixed, body))
		require.True(t, err == nil || errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge), err)
		require.LessOrEqual(t, len(parts), 32)
		for _, part := range parts {
			require.False(t, strings.HasPrefix(part.MediaType(), "multipart/"))
		}
	})
}
