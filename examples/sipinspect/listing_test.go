package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

const traces = "../../internal/server/trace/testdata/"

func decodeAll(t *testing.T, stdout string) (reports []report) {
	for decoder := json.NewDecoder(strings.NewReader(stdout)); decoder.More(); {
		reports = append(reports, report{})
		require.NoError(t, decoder.Decode(&reports[len(reports)-1]))
	}
	return reports
}

func TestATraceGivesEachCallALineAndExplainsWhatConcernsUs(t *testing.T) {
	exit, stdout, _ := execute("", "-country", "US", traces+"wireshark.pcapng")
	assert.Equal(t, exitFine, exit)
	assert.True(t, strings.HasSuffix(stdout, `
Calls
  2026-12-24T17:58:26Z  INVITE +12025550142 -> +12025550100  603 Network Blocked (STIR, 603+)  udp@example.net
  2026-12-24T17:58:27Z  MESSAGE +12025550142 -> +12025550100  200 OK  text@example.net
  2026-12-24T17:58:27Z  INVITE +12025550142 -> +12025550100  603 Network Blocked (STIR, 603+)  tcp@example.net
  2026-12-24T17:58:27Z  INVITE +12025550142 -> +12025550100  603 Network Blocked (STIR, 603+)  six@example.net

11 messages, 4 calls.
No fault found.
`), stdout)
	assert.Contains(t, stdout, "== Packet 4, 2026-12-24T17:58:26Z, 127.0.0.2:5060 -> 127.0.0.1:5070\nSIP response: 603")
	assert.Equal(t, 3, strings.Count(stdout, "help@example.com\n"))
	assert.NotContains(t, stdout, "100 Trying")
}

func TestJSONHasOneValueForEachMessageInOrder(t *testing.T) {
	blocked, broken := readFile(t, "testdata/blocked/q850.sip"), readFile(t, "testdata/blocked/no-contact.sip")
	input := siptest.Request("OPTIONS").String() + blocked + blocked + broken
	exit, stdout, stderr := execute(input, "-json")
	assert.Equal(t, exitFault, exit)
	assert.Equal(t, "FAILED: faults in 1 message.\n", stderr)
	var got []string
	for _, r := range decodeAll(t, stdout) {
		got = append(got, fmt.Sprint(r.Method, r.Status, r.Error))
	}
	assert.Equal(t, []string{"OPTIONS0", "603", "603", "603malformed"}, got)

	_, stdout, _ = execute(input)
	assert.Equal(t, 2, strings.Count(stdout, "SIP response"), "a retransmission is explained once")
	assert.Contains(t, stdout, "4 messages, 1 call. Not listed: 1 message of OPTIONS and REGISTER.")
	assert.NotContains(t, stdout, "No fault found")
}

func TestOneMessageInALogPrintsAsItDoesAlone(t *testing.T) {
	blocked := readFile(t, "testdata/blocked/q850.sip")
	_, want, _ := execute(blocked)
	exit, got, _ := execute("<--- Received SIP response (312 bytes) from UDP:192.0.2.2:5060 --->\n" + blocked)
	assert.Equal(t, exitFine, exit)
	assert.Equal(t, want, got)
}

func TestATraceThatIsCutOrEmptySaysSo(t *testing.T) {
	capture, text := readFile(t, traces+"ethernet.pcap"), readFile(t, traces+"sngrep.txt")
	for _, tt := range []struct{ input, want string }{
		{capture[:2700], "INCOMPLETE: the trace is cut off at packet 4"},
		{capture[:1700], "a fragment of the packet is missing"},
		{capture[:10], "cut off in its file header"},
		{capture[:24], "holds no SIP message"},
		{text[:2600], "INCOMPLETE: 1 message cut off."},
		{"<--- nothing here --->\n", "no SIP message follows"},
	} {
		exit, stdout, _ := execute(tt.input)
		assert.Equal(t, exitFault, exit, tt.want)
		assert.Contains(t, stdout, tt.want)
		assert.NotContains(t, stdout, "No fault found")
	}
	var stderr strings.Builder
	assert.Equal(t, exitUsage, run(nil, io.MultiReader(strings.NewReader(capture), iotest.ErrReader(assert.AnError)), io.Discard, &stderr))
	assert.Contains(t, stderr.String(), assert.AnError.Error())
}

func TestEachOfManyCallsGetsOneLine(t *testing.T) {
	var input strings.Builder
	const message = "%s sip:b@h SIP/2.0\nf: <sip:a@h>\nt: <sip:b@h>%s\ni: %d\nl: 0\n\n"
	for i := range maxCalls + 1 {
		fmt.Fprintf(&input, message, "INVITE", "", i)
	}
	fmt.Fprintf(&input, message, "BYE", ";tag=1", 0)
	_, stdout, _ := execute(input.String())
	assert.Equal(t, maxCalls+1, strings.Count(stdout, "sip:a@h -> sip:b@h"))
}

func TestProvesTheCallerOfATenDigitCallAndOfAForwardedOne(t *testing.T) {
	ca, clock, dir := siptest.NewCA(), new(siptest.Clock), t.TempDir()
	save := func(name string, content ...[]byte) string {
		path := filepath.Join(dir, name)
		require.NoError(t, os.WriteFile(path, slices.Concat(content...), 0o600))
		return path
	}
	origin, forwarder := ca.Signer(), ca.Signer()
	signer := func(s siptest.Signer, name string) *stir.Signer {
		signer, err := stir.NewSigner(s.Key, "https://example.com/"+name, stir.SignerConfig{Attestation: stir.Full, Now: clock.Now})
		require.NoError(t, err)
		return signer
	}
	signed := siptest.Invite()
	// delivered writes the call as sngrep saves it from a trunk with ten-digit numbers.
	delivered := func(to string) string {
		return clock.Now().Local().Format("2006/01/02 15:04:05.000000 192.0.2.1:5060 -> 192.0.2.2:5060\n") + siptest.Invite(
			siptest.From("sip:2025550100@example.net"), siptest.To("sip:"+to+"@example.com"),
			siptest.Header("Identity", strings.Join(signed.Values("Identity"), ",")),
		).String()
	}
	require.NoError(t, signer(origin, "origin").Sign(signed))
	direct := delivered("2025550101")
	clock.Advance(3 * time.Minute)
	require.NoError(t, signed.SetRequestURI("tel:+12025550102"))
	require.NoError(t, signer(forwarder, "forwarder").SignDiversion(signed, sipmsg.MustParseIdentity(siptest.DefaultCallee)))
	forwarded := delivered("2025550102")

	signed = siptest.Invite()
	require.NoError(t, signer(ca.Signer(), "origin").Sign(signed))
	forged := delivered("2025550101")

	roots, first, second := save("roots", ca.PEM()), save("origin", origin.ChainPEM()), save("forwarder", forwarder.ChainPEM())
	for _, tt := range []struct {
		input string
		args  []string
		yes   int
		want  string
	}{
		{direct, []string{"-country", "US", "-cert", first}, 1, "From          +12025550100"},
		{direct, []string{"-cert", first}, 0, "give -country"},
		{direct, []string{"-country", "US", "-cert", first, "-now", "2026-06-01T13:00:00Z"}, 0, "(expired)"},
		{forwarded, []string{"-country", "US", "-cert", second, "-cert", first}, 1, "Forwarded     +12025550101 to +12025550102"},
		{forwarded, []string{"-country", "US", "-cert", first}, 0, "a div PASSporT failed"},
		{forged + direct, []string{"-country", "US", "-cert", second, "-cert", first}, 1, "FAILED: faults in 1 message"},
		{direct + forwarded, []string{"-country", "US", "-cert", save("both", forwarder.ChainPEM(), origin.ChainPEM())}, 2, "No fault found"},
	} {
		exit, stdout, _ := execute(tt.input, append(tt.args, "-roots", roots)...)
		assert.Equal(t, tt.yes, strings.Count(stdout, "Proves caller yes"), stdout)
		assert.Equal(t, strings.Contains(stdout, "FAILED"), exit == exitFault, stdout)
		assert.Contains(t, stdout, tt.want)
	}
}
