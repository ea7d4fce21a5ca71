package calllog_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/screening/calllog"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
)

const heading = "time,direction,caller,callee,source,attestation,seconds,unwanted\n"

func inUS(t testing.TB) calllog.Config {
	plan, err := dialplan.New("US")
	require.NoError(t, err)
	return calllog.Config{Plan: plan}
}

func fixture(t testing.TB, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return string(data)
}

// digest gives each call as its line, parties, status and seconds, and then each problem.
func digest(t *testing.T, text string, config calllog.Config) []string {
	t.Helper()
	log, err := calllog.Parse([]byte(text), config)
	require.NoError(t, err)
	var lines []string
	for _, c := range log.Calls {
		arrow := map[bool]string{false: "in", true: "out"}[c.Attempt.Outward]
		line := fmt.Sprint(c.Line, " ", arrow, " ", c.Attempt.Caller.Identity, " ", c.Attempt.Callee, " ", c.Ending.Status, " ", c.Ending.Duration)
		lines = append(lines, strings.NewReplacer("+1202555", "", "sip:", "", "@localhost", "").Replace(line))
	}
	for _, problem := range log.Problems {
		lines = append(lines, problem.Error())
	}
	return lines
}

func TestEachPBXGivesTheSameCalls(t *testing.T) {
	calls := []string{
		"in 0142 0101 200 6s", "in 0143 0101 200 1s", "in 0144 0101 487 0s", "in 0145 0101 486 0s",
		"in 0146 0102 200 3s", "in anonymous 0101 200 2s", "out 0101 0177 200 4s",
	}
	for name, lines := range map[string][]int{
		"asterisk-16-columns.csv": {1, 2, 3, 4, 5, 7, 8}, "freepbx.csv": {10, 9, 8, 7, 5, 4, 3}, "freeswitch.csv": {1, 2, 3, 4, 5, 6, 7},
	} {
		var want []string
		for i, call := range calls {
			if name == "freeswitch.csv" { // it records the extension, not the number that was shown
				call = strings.Replace(call, "out 0101", "out 1001", 1)
			}
			want = append(want, fmt.Sprint(lines[i], " ", call))
		}
		text := fixture(t, name)
		wide := []byte{0xff, 0xfe}
		for _, unit := range utf16.Encode([]rune(text)) {
			wide = append(wide, byte(unit), byte(unit>>8))
		}
		for form, saved := range map[string]string{
			"as it is": text, "UTF-16": string(wide), "Windows": "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n") + "\r\n,,,\r\n",
			"Latin-1": strings.ReplaceAll(text, "Doe", "Do\xe9"), "trailing comma": strings.ReplaceAll(text, "\n", ",\n"),
			"semicolons": strings.ReplaceAll(text, ",", ";"), "US dates": strings.ReplaceAll(text, "2026-12-24", "12/24/26"),
			"month's name": strings.ReplaceAll(text, "2026-12-24", "24 Dec 2026"),
		} {
			assert.Equal(t, want, digest(t, saved, inUS(t)), "%s, %s", name, form)
		}
	}
}

func TestFreeSWITCHNameCannotShiftTheColumns(t *testing.T) {
	text := fixture(t, "freeswitch.csv")
	for _, name := range []string{`John "JD" Doe`, `"JD"`, `6" tall`, `x"`, `a","b`, `"`} {
		assert.Equal(t, digest(t, text, inUS(t)), digest(t, strings.Replace(text, "Doe, John", name, 1), inUS(t)), name)
	}
}

func asteriskRow(src, dst, context, channel, peer, start string, talk int, rest string) string {
	return fmt.Sprintf(`"","%s","%s","%s","","%s","%s","Dial","","2026-03-02 %s",,"2026-03-02 %[6]s",20,%d,"%s","DOCUMENTATION"%s`+"\n",
		src, dst, context, channel, peer, start, talk, map[bool]string{true: "ANSWERED", false: "NO ANSWER"}[talk > 0], rest)
}

func TestLegsMakeOneCall(t *testing.T) {
	text := asteriskRow("2025550142", "101", "from-internal", "Local/101@from-internal-0001;2", "PJSIP/101-02", "10:00:00", 9, "") +
		asteriskRow("2025550142", "600", "from-pstn", "PJSIP/acme-01", "Local/101@from-internal-0001;1", "10:00:00", 0, "") +
		asteriskRow("2025550142", "600", "from-pstn", "PJSIP/acme-01", "", "15:00:00", 0, "") + // after a restart
		asteriskRow("2025550143", "101", "from-pstn", "PJSIP/acme-07", "PJSIP/101-08", "16:00:00", 5, `,"1.7","","","1.7",1`) +
		asteriskRow("101", "102", "transfers", "PJSIP/101-09", "PJSIP/102-0a", "16:00:09", 7, `,"1.9","","","1.7",2`)
	assert.Equal(t, []string{"1 in 0142 600 200 9s", "3 in 0142 600 487 0s", "4 in 0143 101 200 7s"}, digest(t, text, inUS(t)))
}

func TestDirectionIsWorkedOutOrAskedFor(t *testing.T) {
	unclear := asteriskRow("2025550142", "2025550101", "x", "SIP/acme-01", "SIP/alice-02", "10:00:00", 9, "")
	_, err := calllog.Parse([]byte(unclear), inUS(t))
	assert.ErrorIs(t, err, calllog.ErrDirection)

	config := inUS(t)
	config.Incoming = []string{"acme"}
	assert.Equal(t, []string{"1 in 0142 0101 200 9s"}, digest(t, unclear, config))

	outward := asteriskRow("101", "92025550177", "y", "SIP/alice-03", "SIP/acme-04", "10:01:00", 9, "") +
		asteriskRow("101", "911", "y", "SIP/alice-05", "SIP/acme-06", "10:02:00", 9, "")
	assert.Equal(t, []string{"1 in 0142 0101 200 9s", "2 out 101 0177 200 9s", "3 out 101 911 200 9s"}, digest(t, unclear+outward, inUS(t)))
}

func TestBadRowsAreReportedByLine(t *testing.T) {
	const good = "2026-03-02T10:00:00Z,in,(202) 555-0142,2025550101,\"two\nlines\",a,1:15,1\n"
	got := digest(t, "Calls in March\n\n"+heading+good+`yesterday,in,+12025550142,+12025550101,,,0,0
2026-03-02T10:00:00Z,in,1.20256E+10,+12025550101,,,0,0
2026-03-02T10:00:00Z,in,"+12025550142,+12025550101,,,0,0
2026-03-02T10:00:00Z,in,+12025550142,+12025550101,,,-1,0
2026-03-02T10:00:00Z,in,+12025550142,+12025550101,,D,0,0
2026-03-02T10:00:00Z,in,+12025550142
2026-03-02T10:00:00Z,in,Carol,+12025550101,,,0,0
`+heading+good, inUS(t))
	require.Len(t, got, 9)
	assert.Equal(t, []string{"4 in 0142 0101 200 1m15s", "14 in 0142 0101 200 1m15s"}, got[:2])
	for i, cause := range []string{"the time", "rounded", "quote", "the length", "attestation", "columns", "no number"} {
		assert.Regexp(t, fmt.Sprintf("^line %d: .*%s", 6+i, cause), got[2+i])
	}
}

func TestDateOrderIsNeverGuessed(t *testing.T) {
	logOf := func(times ...string) []byte {
		return []byte(heading + strings.Join(append(times, ""), ",in,+12025550142,+12025550101,,,0,0\n"))
	}
	_, err := calllog.Parse(logOf("03/04/2026 10:00", "03/05/2026 10:00"), calllog.Config{})
	assert.ErrorIs(t, err, calllog.ErrDateOrder)

	want := time.Date(2026, 4, 3, 17, 5, 0, 0, time.UTC)
	for _, times := range [][]string{
		{"03/04/2026 17:05", "13/04/2026 10:00"}, {"4/3/26 5:05 PM", "4/13/26 1:00 AM"}, {"03.04.2026 17:05:00"},
		{"2026-04-03 19:05:00+02"}, {"2026-04-03T17:05:00"}, {"1775235900"}, {"46115.7118055556"}, {"03-Apr-26 17:05"},
	} {
		log, err := calllog.Parse(logOf(times...), calllog.Config{})
		require.NoError(t, err, times)
		assert.True(t, want.Equal(log.Calls[0].Attempt.Time), "%s is %s", times[0], log.Calls[0].Attempt.Time)
	}
}

func TestUnknownLayoutTakesItsColumnsByName(t *testing.T) {
	const text = "Wann;Wer;Notiz;Wen;Richtung;Dauer\n2026-03-02 10:00:00;+12025550142;x;+12025550101;in;7,5\n"
	_, err := calllog.Parse([]byte(text), calllog.Config{})
	assert.ErrorIs(t, err, calllog.ErrLayout)
	assert.Equal(t, []string{"2 in 0142 0101 200 7.5s"}, digest(t, text, calllog.Config{Columns: []string{"time", "caller", "-", "callee", "direction", "seconds"}}))

	_, err = calllog.Parse([]byte("time,direction,caller,seconds\n"), calllog.Config{})
	assert.ErrorContains(t, err, "none is called callee")
}

func FuzzParse(f *testing.F) {
	for _, name := range []string{"asterisk-16-columns.csv", "freepbx.csv", "freeswitch.csv"} {
		f.Add(fixture(f, name))
	}
	f.Add(heading + "2026-03-02T10:00:00Z,in,+12025550142,sip:bob@example.com,t,A,9,1\n")
	config := inUS(f)
	f.Fuzz(func(t *testing.T, text string) {
		if log, err := calllog.Parse([]byte(text), config); err == nil {
			for _, call := range log.Calls {
				require.False(t, call.End.Before(call.Attempt.Time))
				require.Positive(t, call.Line)
			}
		}
	})
}

func TestSpreadsheetsNoteAndUnroundedExponentAreRead(t *testing.T) {
	text := "sep=,\n2026-03-02T14:00:00Z,in,1.2025550142E+10,2.025550101E+09,,,6,0\n"
	assert.Equal(t, []string{"2 in 0142 0101 200 6s"}, digest(t, text, inUS(t)))
}
