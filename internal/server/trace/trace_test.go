package trace_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/trace"
	"github.com/sipguard/sipguard/sipmsg"
)

var now = time.Date(2027, 1, 5, 0, 0, 0, 0, time.FixedZone("", 3600))

func readAll(data []byte) (messages []trace.Message, err error) {
	err = trace.Read(bytes.NewReader(data), now, func(m trace.Message) error {
		messages = append(messages, m)
		return nil
	})
	return messages, err
}

func file(t testing.TB, name string) []byte {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return data
}

// kinds gives each message's method or status, with a "~" if it is cut.
func kinds(t testing.TB, messages []trace.Message) string {
	var words []string
	for _, m := range messages {
		_, err := sipmsg.Parse([]byte(m.Text))
		assert.NoError(t, err)
		word := strings.Fields(strings.TrimPrefix(m.Text, "SIP/2.0"))[0]
		if m.Cut != "" {
			word += "~"
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

// contents leaves out what text cannot keep: the kind of line end, and so the length.
func contents(messages []trace.Message) (texts []string) {
	for _, m := range messages {
		var kept []string
		for line := range strings.Lines(m.Text) {
			if !strings.HasPrefix(line, "Content-Length") {
				kept = append(kept, strings.TrimSpace(line))
			}
		}
		texts = append(texts, strings.TrimSpace(strings.Join(kept, "\n")))
	}
	return texts
}

// sent returns the messages behind the files in testdata: an INVITE in two fragments, a MESSAGE, an
// INVITE in three TCP segments and one in two fragments of IPv6, each with Kamailio's answers.
func sent(t testing.TB) []trace.Message {
	messages, err := readAll(file(t, "ethernet.pcap"))
	require.NoError(t, err)
	require.Equal(t, "INVITE 100 603 MESSAGE 200 INVITE 100 603 INVITE 100 603", kinds(t, messages))
	return messages
}

func TestEachToolsOutputGivesWhatWasSent(t *testing.T) {
	want := sent(t)
	assert.Len(t, want[0].Text, 2043)
	assert.Equal(t, trace.Place{Packet: 1, Source: "127.0.0.1:5070", Destination: "127.0.0.2:5060", Time: time.Date(2026, 12, 24, 17, 58, 26, 758878000, time.UTC)}, want[0].Place)
	for _, name := range []string{
		"cooked.pcap", "cooked-2.pcap", "wireshark.pcapng", "kamailio-siptrace.pcap", "kamailio-sipdump.txt", "sngrep.txt",
		"tcpdump-A.txt", "tcpdump-Av.txt.gz", "tcpdump-X.txt.gz", "ngrep-byline.txt", "ngrep-single.txt", "ngrep-P.txt.gz",
		"ngrep-none.txt.gz", "ngrep-x.txt.gz", "wireshark-bytes.txt.gz",
	} {
		got, err := readAll(file(t, name))
		require.NoError(t, err, name)
		assert.Equal(t, kinds(t, want), kinds(t, got), name)
		assert.Equal(t, contents(want), contents(got), name)
	}
}

func TestOtherOptionsAndPaddingChangeNothing(t *testing.T) {
	const clock, firstBytes, lineEnd = `(?m)^\d\d:\d\d:\d\d\.\d+ `, "(\t0x0000:  )45", `([^\r\n])\r?\n`
	for _, c := range []struct{ how, name, pattern, with string }{
		{"-t -i any", "tcpdump-A.txt", clock, "eth0  In  "},
		{"-#", "tcpdump-A.txt", clock, "   12  $0"},
		{"-XX", "tcpdump-X.txt.gz", firstBytes, "${1}6a00 0000 0001 0200 0000 0002 0800\n$0"},
		{"-XX -i any", "tcpdump-X.txt.gz", firstBytes, "${1}0800 0000 0000 0001 0304 0006 0000 0000 0000 0000\n$0"},
		{"-XX -i any, before 4.99", "tcpdump-X.txt.gz", firstBytes, "${1}0000 0304 0006 0000 0000 0000 0000 0800\n$0"},
		{"-N", "ngrep-byline.txt", `(?m)^U `, "U(17) "},
		{"padded", "tcpdump-A.txt", lineEnd, "$1 \n"},
		{"padded", "ngrep.txt", lineEnd, "$1 \n"},
		{"padded", "ngrep-byline.txt", lineEnd, "$1 \n"},
		{"padded", "wireshark-follow.txt", lineEnd, "$1 \n"},
		{"padded", "wireshark-details.txt.gz", lineEnd, "$1 \n"},
	} {
		var in io.Reader = bytes.NewReader(file(t, c.name))
		if unzipped, err := gzip.NewReader(bytes.NewReader(file(t, c.name))); err == nil {
			in = unzipped
		}
		text, err := io.ReadAll(in)
		require.NoError(t, err)
		want, err := readAll(text)
		require.NoError(t, err)
		changed := regexp.MustCompile(c.pattern).ReplaceAll(text, []byte(c.with))
		require.NotEqual(t, text, changed)
		got, err := readAll(changed)
		require.NoError(t, err)
		assert.Equal(t, contents(want), contents(got), "%s %s", c.name, c.how)
		assert.Equal(t, kinds(t, want), kinds(t, got), "%s %s", c.name, c.how)
	}
}

func TestToolsThatShowLess(t *testing.T) {
	for name, want := range map[string]string{
		"ngrep.txt":                "INVITE 100 603 MESSAGE 200 INVITE 100 603 INVITE 100 603",
		"wireshark-all.txt.gz":     "INVITE~ 100 603 MESSAGE 200 INVITE~ 100 603 INVITE~ 100 603",
		"wireshark-follow.txt":     "INVITE 100 603 MESSAGE 200 INVITE 100 603",
		"wireshark-details.txt.gz": "INVITE~ 100 603 MESSAGE 200 INVITE~ 100 603 INVITE~ 100 603",
		"tcpdump-v.txt":            "INVITE~ 100 603 MESSAGE 200 INVITE~ 100 603",
		"kamailio-xlog.txt":        "INVITE MESSAGE INVITE INVITE",
		"asterisk-full.txt":        "INVITE 100 403 MESSAGE 202",
		"asterisk-console.txt":     "INVITE 100 403 MESSAGE 202",
		"freeswitch.txt":           "INVITE 100 603",
	} {
		got, err := readAll(file(t, name))
		require.NoError(t, err, name)
		assert.Equal(t, want, kinds(t, got), name)
	}
	got, err := readAll(file(t, "wireshark-follow.txt"))
	require.NoError(t, err)
	assert.Equal(t, contents(sent(t)[:8]), contents(got))
}

func TestATraceThatIsCutGivesWhatItHoldsAndSaysSo(t *testing.T) {
	want := contents(sent(t))
	for _, name := range []string{"ethernet.pcap", "wireshark.pcapng", "sngrep.txt", "ngrep-byline.txt", "tcpdump-A.txt", "tcpdump-X.txt.gz"} {
		data, whole, silent, tried := file(t, name), 0, 0, 0
		for end := 200; end < len(data); end += 53 {
			got, err := readAll(data[:end])
			require.True(t, err == nil || errors.Is(err, trace.ErrCut), "%s at %d: %v", name, end, err)
			require.GreaterOrEqual(t, len(got), whole, "%s at %d", name, end)
			cut := err != nil
			for i, text := range contents(got) {
				if got[i].Cut == "" {
					// The last two bytes of a body cannot be told from a line end that was lost.
					require.True(t, strings.HasPrefix(want[i], text) && len(text) >= len(want[i])-2, "%s at %d: %q", name, end, text)
					whole = i + 1
				} else {
					cut = true
				}
			}
			if tried++; !cut {
				silent++
			}
		}
		// A cut between two packets, or in text between two messages, leaves no mark.
		assert.Less(t, silent, tried/map[bool]int{true: 3, false: 20}[strings.HasSuffix(name, ".txt")], name)
	}
}

func TestTheCallersErrorEndsTheReading(t *testing.T) {
	for _, name := range []string{"ethernet.pcap", "sngrep.txt"} {
		calls := 0
		err := trace.Read(bytes.NewReader(file(t, name)), now, func(trace.Message) error {
			calls++
			return io.ErrClosedPipe
		})
		assert.Equal(t, io.ErrClosedPipe, err)
		assert.Equal(t, 1, calls)
	}
}

func FuzzRead(f *testing.F) {
	names, err := filepath.Glob("testdata/*")
	require.NoError(f, err)
	require.NotEmpty(f, names)
	for _, name := range names {
		data := file(f, filepath.Base(name))
		f.Add(data[:min(len(data), 3500)])
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		messages, _ := readAll(data)
		for _, m := range messages {
			assert.Contains(t, m.Text, "SIP/2.0")
		}
	})
}
