package sipmsg_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// tortureMessages returns the messages of RFC 4475 by name.
func tortureMessages(t *testing.T) map[string][]byte {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "torture"), "*", "*.dat"))
	require.NoError(t, err)
	require.Len(t, paths, 49)
	messages := map[string][]byte{}
	for _, path := range paths {
		messages[strings.TrimSuffix(filepath.Base(path), ".dat")], err = os.ReadFile(path)
		require.NoError(t, err)
	}
	return messages
}

func TestValidTortureMessagesAreRead(t *testing.T) {
	messages := tortureMessages(t)
	for _, tt := range []struct {
		name, start, caller string
		vias, body          int
	}{
		{"wsinv", "INVITE", "sip:jdrosen@example.com", 3, 150},
		{"intmeth", "!interesting-Method0123456789_*+`.%indeed'~", "sip:mundane@example.com", 1, 0},
		{"esc01", "INVITE", "sip:I%20have%20spaces@example.net", 1, 150},
		{"escnull", "REGISTER", "sip:null-%00-null@example.com", 1, 0},
		{"esc02", "RE%47IST%45R", "sip:resource@example.com", 1, 0},
		{"lwsdisp", "OPTIONS", "sip:caller@example.com", 1, 0},
		{"longreq", "INVITE", "sip:" + strings.Repeat("amazinglylongcallername", 5) + "@example.net", 34, 150},
		{"dblreq", "REGISTER", "sip:j.user@example.com", 1, 0},
		{"semiuri", "OPTIONS", "sip:caller@example.org", 1, 0},
		{"transports", "OPTIONS", "sip:caller@example.com", 5, 0},
		{"mpart01", "MESSAGE", "sip:fluffy@example.com", 1, 553},
		{"unreason", "200", "sip:user@example.com", 1, 154},
		{"noreason", "100", "sip:user@example.com", 1, 0},
	} {
		t.Run(tt.name, func(t *testing.T) {
			m, err := sipmsg.Parse(messages[tt.name])
			require.NoError(t, err)
			from, err := sipmsg.From(m)
			require.NoError(t, err)
			assert.Equal(t, tt.caller, from.URI.Identity().String())
			assert.Len(t, sipmsg.Items(m, "Via"), tt.vias)
			assert.Len(t, m.Body(), tt.body)
			assert.NoError(t, errorOf(sipmsg.To(m)))
			assert.NoError(t, errorOf(sipmsg.Addresses(m, "Contact")))
			assert.NoError(t, errorOf(sipmsg.Parts(m)))

			req, ok := m.(sipmsg.Request)
			if !ok {
				assert.Equal(t, tt.start, strconv.Itoa(m.(sipmsg.Response).Code()))
				return
			}
			assert.Equal(t, tt.start, req.Method())
			assert.NoError(t, errorOf(sipmsg.Callee(req)))
			res := siptest.Response(req, sipmsg.Reply{Code: 608, Reason: "Rejected"})
			for _, name := range []string{"Via", "From", "Call-ID", "CSeq"} {
				assert.Equal(t, req.Values(name), res.Values(name))
			}
		})
	}
}

func TestTortureDetails(t *testing.T) {
	messages := tortureMessages(t)
	request := func(name string) sipmsg.Request { return parseRequest(t, string(messages[name])) }

	from, err := sipmsg.From(request("wsinv"))
	require.NoError(t, err)
	assert.Equal(t, `J Rosenberg \"`, from.Name)
	assert.False(t, sipmsg.OutsideDialog(request("wsinv")), "its To tag is folded and spaced")

	to, err := sipmsg.To(request("intmeth"))
	require.NoError(t, err)
	assert.Equal(t, "BEL:\a NUL:\x00 DEL:\x7f", to.Name)

	assert.Equal(t, "sips:user@example.com", parseURI(t, request("esc01").RequestURI()).User())
	assert.Equal(t, "user;par=u@example.net", parseURI(t, request("semiuri").RequestURI()).User())
	assert.Len(t, request("esc02").Values("Contact"), 2, "an escape in a header's name is no escape")

	parts, err := sipmsg.Parts(request("mpart01"))
	require.NoError(t, err)
	require.Len(t, parts, 2)
	assert.Equal(t, "Hello", string(parts[0].Body))
	assert.Equal(t, "application/octet-stream", parts[1].MediaType())

	assert.ErrorIs(t, errorOf(sipmsg.To(request("quotbal"))), sipmsg.ErrMalformed)
	assert.ErrorIs(t, errorOf(sipmsg.Reply{Code: 400}.AppendTo(nil, request("insuf"))), sipmsg.ErrMalformed)
}

func TestBrokenTortureMessagesAreRefusedOrSurvived(t *testing.T) {
	causes := map[string]string{
		"ltgtruri": "start line", "lwsruri": "start line", "lwsstart": "start line", "trws": "start line",
		"badvers": "start line", "bigcode": "start line",
		"clerr": "Content-Length", "ncl": "Content-Length", "mcl01": "Content-Length",
		"multi01": "2 From headers", "baddn": "before the empty line",
	}
	for name, data := range tortureMessages(t) {
		t.Run(name, func(t *testing.T) {
			if _, err := sipmsg.Parse(data); causes[name] != "" {
				refused(t, err, sipmsg.ErrMalformed, causes[name])
			} else {
				assert.NoError(t, err)
			}
			for size := len(data); size >= 0; size -= 7 {
				exercise(t, data[:size])
			}
		})
	}
}
