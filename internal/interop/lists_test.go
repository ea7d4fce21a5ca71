package interop

import (
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// fromTenDigits returns a scenario whose numbers are written as a North American trunk writes them.
func fromTenDigits(t *testing.T, name string) string {
	scenario, err := os.ReadFile(screeningScenario(name))
	require.NoError(t, err)
	return rig.File(t, name+".xml", strings.ReplaceAll(string(scenario), "sip:+1202", "sip:202"))
}

func TestTenDigitCallerIsConnectedUntilASpreadsheetListsThem(t *testing.T) {
	const sheet = "\uFEFFNuisance calls;;\r\nWho;Number;When\r\n\"Roofs; gutters\";(202) 555-0142;02.03.2026\r\n"
	file := rig.File(t, "block.csv", sheet)
	callee, next := screeningCallee(t, "callee", "udp")
	s := screeningServer(t, "-country", "US", "-trust", "127.0.0.1", "-block", file, "-next", next)
	rig.RunSIPp(t, fromTenDigits(t, "caller"), s.SIP)
	callee.Succeeds()

	require.NoError(t, os.WriteFile(file, []byte(sheet+"Survey;202-555-0100;03.03.2026\r\n"), 0o600))
	s.Signal(syscall.SIGHUP)
	s.WaitFor("msg=reloaded")
	assert.Contains(t, rig.RunSIPp(t, fromTenDigits(t, "rejected"), s.SIP).Log(), "https://")
}

func TestListFlagsCanBeRepeated(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-country", "GB",
		"-block", rig.File(t, "a.txt", "020 7946 0142"), "-block", rig.File(t, "b.txt", "0909*"),
		"-allow", rig.File(t, "c.txt", "020 7946 0143\n020 7946 0144"), "-dno", rig.File(t, "d.txt", "020 7946 0144"))
	for caller, code := range map[string]int{"02079460142": 608, "09098790142": 608, "02079460143": 302, "02079460144": 608} {
		assert.Equal(t, code, rig.Ask(t, s.SIP, "INVITE", siptest.From("sip:"+caller+"@example.net")).Code(), caller)
	}
}

func TestNationalNumbersWithNoCountryRaiseOneWarning(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-block", rig.File(t, "block.txt", "+12025550142"))
	for _, user := range []string{"101", "2025550142", "2025550143", "last"} {
		assert.Equal(t, 302, rig.Ask(t, s.SIP, "INVITE", siptest.From("sip:"+user+"@example.net")).Code())
	}
	s.WaitFor("sip:last@")
	assert.Equal(t, 1, strings.Count(s.Output(), "set -country"))
	assert.Contains(t, s.Output(), `set -country" caller=sip:2025550142@`)
}

func TestTrunksKeepAliveGets200(t *testing.T) {
	s := rig.Serve(t, "sipscreen", "-trust", "127.0.0.1", "-unknown", "reject")
	assert.Equal(t, 200, rig.Ask(t, s.SIP, "OPTIONS", siptest.Target("sip:ping@"+s.SIP)).Code())
}
