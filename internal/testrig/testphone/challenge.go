package testphone

import (
	"crypto/md5"
	"crypto/rand"
	"fmt"
	"strings"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
)

// Challenge responds with 401 or 407, and returns the next request of the call that has the same
// method. That must prove the password, as RFC 2617, Section 3.2.2.1, has it without a qop.
func (m *Message) Challenge(code int, user, password string) *Message {
	t, nonce := m.phone.t, rand.Text()
	t.Helper()
	asks, answers := "WWW-Authenticate", "Authorization"
	if code == 407 {
		asks, answers = "Proxy-Authenticate", "Proxy-Authorization"
	}
	m.Answer(code, sipmsg.Header{Name: asks, Value: `Digest realm="pbx", nonce="` + nonce + `"`})
	again := m.phone.take(m.Kind+" with credentials", func(next *Message) bool {
		return next.Kind == m.Kind && next.Value("Call-ID") == m.Value("Call-ID") && number(next) > number(m)
	})
	hash := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	require.Contains(t, again.Value(answers), `response="`+hash(hash(user, "pbx", password), nonce, hash(m.Kind, again.Request().RequestURI())))
	require.Equal(t, m.Value("From")+m.Value("To")+string(m.Body()), again.Value("From")+again.Value("To")+string(again.Body()))
	require.NotEqual(t, m.Value("Via"), again.Value("Via"))
	return again
}
