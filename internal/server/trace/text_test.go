package trace_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/sipguard/sipguard/internal/server/trace"
)

// withBody returns a message whose Content-Length is true.
func withBody(start, kind, body string) trace.Message {
	return trace.Message{Text: fmt.Sprintf("%s\r\nVia: SIP/2.0/UDP h\r\nContent-Length: %d\r\nSubject: a\r\n b\r\nContent-Type: %s\r\n\r\n%s", start, len(body), kind, body)}
}

// eachLine returns a form that rewrites each line, given its number.
func eachLine(edit func(n int, line string) string) func(string) string {
	n := 0
	return func(message string) string {
		var b strings.Builder
		for line := range strings.Lines(message) {
			n++
			b.WriteString(edit(n, strings.TrimRight(line, "\r\n")))
		}
		return b.String()
	}
}

func TestOneRuleStripsWhateverSurroundsAMessage(t *testing.T) {
	want := append(sent(t)[:5],
		withBody("NOTIFY sip:a@h SIP/2.0", "message/sipfrag", "SIP/2.0 200 OK\r\n"),
		withBody("SIP/2.0 419 Challenge", "application/xml", "<a>\n  <b/>\n  <b/>\n  <b/>\n  <b/>\n  <b/>\n</a>\n"),
		withBody("MESSAGE sip:a@h SIP/2.0", "multipart/mixed;boundary=b", "--b\r\n\r\none\r\n--b--\r\n"),
		sent(t)[10],
	)
	forms := map[string]func(string) string{
		"back to back":  func(m string) string { return m },
		"LF":            eachLine(func(_ int, l string) string { return l + "\n" }),
		"CR":            eachLine(func(_ int, l string) string { return l + "\r" }),
		"CR CR LF":      eachLine(func(_ int, l string) string { return l + "\r\r\n" }),
		"double-spaced": eachLine(func(_ int, l string) string { return l + "\n\n" }),
		"indented":      eachLine(func(_ int, l string) string { return "\t  " + l + "\n" }),
		"padded":        eachLine(func(_ int, l string) string { return fmt.Sprintf("%-80s\n", l) }),
		"quoted":        eachLine(func(_ int, l string) string { return strings.TrimSpace("> "+l) + "\n" }),
		"in an editor":  eachLine(func(n int, l string) string { return fmt.Sprintf("%4d %s^M\n", n, l) }),
		"in colour":     eachLine(func(_ int, l string) string { return "\x1b[1;32m" + l + "\x1b[0m\r\n" }),
		"with dots":     func(m string) string { return strings.ReplaceAll(m, "\r", ".") + "\n" },
		"syslog": eachLine(func(n int, l string) string {
			return fmt.Sprintf("Dec %2d 23:59:%02d pbx kamailio[%d]: %s#015\n", 9+n/30, n%60, 990+n, l)
		}),
		"a container's log": eachLine(func(n int, l string) string { return fmt.Sprintf("pbx-1  | 2026-12-24T17:58:26.%dZ %s\r\n", n*n, l) }),
		"FreeSWITCH's file": eachLine(func(_ int, l string) string { return "3f2a9c1e-77b0-4d11-8e5f-0a1b2c3d4e5f " + l + "\n" }),
		"the journal": func(m string) string {
			return "Dec 24 17:58:26 pbx k[7]: INFO: got " + strings.ReplaceAll(m, "\n", "\n"+strings.Repeat(" ", 26)) + "\n"
		},
		"rsyslog": func(m string) string {
			return "Dec 24 17:58:26 pbx k[7]: INFO: " + strings.NewReplacer("\r", "#015", "\n", "#012").Replace(m) + "\n"
		},
		"JSON": func(m string) string {
			text, err := json.Marshal(struct{ Message, Level string }{"<--- Received --->\n" + m, "info"})
			require.NoError(t, err)
			return string(text) + "\n"
		},
		"in brackets": func(m string) string { return " 1(7) INFO: <script>: [[" + m + "]]\n" },
		"among log lines": func(m string) string {
			return "12:00:00 sent SIP/2.0 200 OK\n12:00:00 next\n" + strings.Replace(m, "\r\nContent-L", "\r\n[Dec 24 12:00:00] other thread\r\nContent-L", 1) + "\n"
		},
		"wrapped by a mailer": eachLine(func(_ int, l string) string {
			for i := len(l) / 76 * 76; i > 0 && strings.HasPrefix(l, "Identity"); i -= 76 {
				l = l[:i] + "\n" + l[i:]
			}
			return l + "\n"
		}),
	}
	for name, form := range forms {
		t.Run(name, func(t *testing.T) {
			var text string
			for _, m := range want {
				text += form(m.Text)
			}
			wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
			require.NoError(t, err)
			for _, saved := range []string{text, "\uFEFF" + text + "\x1a", wide} {
				got, err := readAll([]byte(saved))
				require.NoError(t, err)
				require.Equal(t, "INVITE 100 603 MESSAGE 200 NOTIFY 419 MESSAGE 603", kinds(t, got))
				require.Equal(t, contents(want), contents(got))
			}
		})
	}
}

func TestAShortBodyDoesNotSwallowTheNextMessage(t *testing.T) {
	invite, blocked := sent(t)[0].Text, sent(t)[2].Text
	for text, want := range map[string]string{
		invite[:1500] + "\n" + blocked:                                "INVITE~ 603",
		invite[:300] + "\n" + blocked:                                 "INVITE~ 603",
		strings.ReplaceAll(invite, "127.0.0.1", "x") + "\n" + blocked: "INVITE 603",
	} {
		got, err := readAll([]byte(text))
		require.NoError(t, err)
		assert.Equal(t, want, kinds(t, got))
	}
}

func TestTheTimeIsThatOfTheLineBefore(t *testing.T) {
	for before, want := range map[string]string{
		"2026/12/24 17:58:26.5 192.0.2.1:5060 -> 192.0.2.2:5060\n":          "2026-12-24T16:58:26.5Z local",
		"recv 9 bytes from udp/[h]:5060 at 2026-12-24 17:58:26:\n-----\n":   "2026-12-24T16:58:26Z local",
		"2026-12-24T17:58:26-05:00 pbx k: got ":                             "2026-12-24T22:58:26Z",
		"[Dec 24 17:58:26] VERBOSE: <--- Received --->\n":                   "2026-12-24T16:58:26Z local",
		"Jan  2 01:00:00 pbx k: got ":                                       "2027-01-02T00:00:00Z local",
		"time: 1798135106.25\ndate: Thu Dec 24 12:58:26 2026\nproto: udp\n": "2026-12-24T17:58:26.25Z",
		"[Dec 24 09:00:00] NOTICE: long ago\n<--- Received --->\n":          "0001-01-01T00:00:00Z",
		"recv 9 bytes at 17:58:26.000000:\n":                                "0001-01-01T00:00:00Z",
	} {
		got, err := readAll([]byte(before + sent(t)[1].Text))
		require.NoError(t, err)
		require.Len(t, got, 1)
		assert.Equal(t, want, got[0].Time.UTC().Format(time.RFC3339Nano)+map[bool]string{true: " local"}[got[0].LocalTime], before)
	}
}
