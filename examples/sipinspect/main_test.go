package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

const (
	atCard = "-now 2026-12-01T12:00:00Z "
	atCall = "-now 2026-12-21T12:22:28Z "
	roots  = "-roots pki/root.pem "
	cert   = "-cert pki/chain.pem "
	keyset = "-vipr-keys vipr/keys.txt "
)

func TestPlainOutputExplains(t *testing.T) {
	t.Chdir("testdata")
	for command, want := range map[string][]string{
		atCall + roots + cert + "stir/attested.sip":         {"verified, up to the root CN=Example Root", "A (full:", "Proves caller yes", "No fault found."},
		atCall + roots + cert + "stir/other-caller.sip":     {"FAILED: STIR Identity (number)", `orig is "12025550112"`, "+12025550113", "do not rely"},
		atCard + roots + cert + "jwscard/iat-2min-old.jws":  {"Example Redress Desk", "(expired)", "issued at 2026-12-01T11:58:00Z", "-now"},
		atCard + keyset + "-peer example.org vipr/good.sip": {"(peer)", `granted to partner.example.com, not to "example.org"`},
		"blocked/url.sip":           {"Try no other route", "https://example.net/r?a=1,2", "RLN (the callee's public network)"},
		"blocked/plain-decline.sip": {"no 603+ notice"},
		"headers/call-info.sip":     {"not the person called", "not fetched"},
		"captcha/two-tests.xml":     {"at least 2 of 2", "ocr (required)", "Two plus two?"},
		"consent/request.sip":       {"Sent by       anyone", "To refuse     sips:deny-p9@example.net"},
	} {
		_, stdout, _ := execute("", strings.Fields(command)...)
		for _, text := range want {
			assert.Contains(t, stdout, text, command)
		}
	}
}

func TestVerifiesWhatItHasKeysForAndClaimsNoMore(t *testing.T) {
	t.Chdir("testdata")
	for _, tt := range []struct {
		command, member, status string
		exit                    int
	}{
		{atCard + roots + cert + "jwscard/minimal.jws", "card", "verified", exitFine},
		{"jwscard/another-key.jws", "card", "NOT CHECKED", exitFine},
		{roots + "jwscard/another-key.jws", "card", "NOT CHECKED", exitFine},
		{atCard + cert + "jwscard/minimal.jws", "card", "PARTLY CHECKED", exitFine},
		{atCard + cert + "jwscard/another-key.jws", "card", "FAILED", exitFault},
		{atCard + roots + "-cert pki/chain-crlf.pem jwscard/minimal.jws", "card", "verified", exitFine},
		{atCard + roots + "-cert pki/leaf-only.pem jwscard/minimal.jws", "card", "FAILED", exitFault},
		{atCard + roots + "-cert cases.json jwscard/minimal.jws", "card", "FAILED", exitFault},
		{"stir/other-caller.sip", "stir", "NOT CHECKED", exitFine},
		{atCall + cert + "stir/attested.sip", "stir", "PARTLY CHECKED", exitFine},
		{"vipr/expired.sip", "ticket", "NOT CHECKED", exitFine},
		{atCard + keyset + "vipr/good.sip", "ticket", "PARTLY CHECKED", exitFine},
		{atCard + keyset + "vipr/other-number.sip", "ticket", "FAILED", exitFault},
		{atCard + keyset + "-peer Partner.Example.com. vipr/good.sip", "ticket", "verified", exitFine},
	} {
		t.Run(tt.command, func(t *testing.T) {
			exit, stdout, _ := execute("", strings.Fields(tt.command)...)
			assert.Equal(t, tt.exit, exit)
			assert.Regexp(t, `Check +`+tt.status, stdout)

			_, got := executeJSON(t, "", strings.Fields(tt.command)...)
			assertSubset(t, map[string]any{tt.member: map[string]any{"verified": tt.status == "verified"}}, got, "")
		})
	}
}

func TestATicketAloneIsNotTakenForACard(t *testing.T) {
	request, err := os.ReadFile("testdata/vipr/good.sip")
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(request), "ViPR-Ticket: ")
	exit, stdout, _ := execute(strings.Fields(rest)[0] + "\n")
	assert.Equal(t, exitFault, exit)
	assert.Contains(t, stdout, "a ViPR ticket alone")
}

func TestAWrongCommandExitsWithTwo(t *testing.T) {
	t.Chdir("testdata")
	for command, cause := range map[string]string{
		"-colour":               "not defined",
		"-now yesterday":        "-now",
		"absent.sip":            "absent.sip",
		"blocked/url.sip -json": "after the flags",
		"-roots cases.json":     "-roots",
		"-cert absent.pem":      "-cert",
		"-vipr-keys cases.json": "line 1",
	} {
		exit, stdout, stderr := execute("", strings.Fields(command)...)
		assert.Equal(t, exitUsage, exit, command)
		assert.Empty(t, stdout, command)
		assert.Contains(t, stderr, cause, command)
	}
}

func TestBadInputNamesItsCause(t *testing.T) {
	const start = "SIP/2.0 200 OK\r\n"
	for name, tt := range map[string]struct{ input, word, cause string }{
		"nothing":           {" \n", "malformed", "empty"},
		"prose":             {"hello world", "malformed", "neither"},
		"a web page":        {"<html/>", "malformed", "html"},
		"half of UTF-16":    {"\xff\xfeS", "malformed", "UTF-16"},
		"a space behind":    {"OPTIONS sip:example.com SIP/2.0 \r\nl: 0\r\n\r\n", "malformed", "sipmsg"},
		"a broken body":     {siptest.Invite(siptest.Body("multipart/mixed;boundary=b", []byte("x"))).String(), "malformed", "Body"},
		"many headers":      {start + strings.Repeat("a:b\r\n", 1001), "too_large", "MaxHeaders"},
		"a large message":   {start + strings.Repeat("a:b\r\n", 1<<20), "too_large", "MaxBytes"},
		"a large token":     {strings.Repeat("A", 4<<20) + "..", "too_large", "MaxBytes"},
		"a deep document":   {strings.Repeat("<a>", 33) + strings.Repeat("</a>", 33), "too_large", "32"},
		"input past it all": {strings.Repeat("x", maxInput+1), "too_large", "limit"},
	} {
		t.Run(name, func(t *testing.T) {
			exit, stdout, _ := execute(tt.input, "-")
			assert.Equal(t, exitFault, exit)
			assert.Contains(t, stdout, "("+tt.word+")")
			assert.Contains(t, stdout, tt.cause)
		})
	}
}

func TestOneBrokenHeaderDoesNotHideTheRest(t *testing.T) {
	req := siptest.Invite(siptest.Header("Captcha", "x"), siptest.Header("ViPR-Ticket", "!"), siptest.Header("Feature-Caps", "*;+sip.608"))
	exit, got := executeJSON(t, req.String())
	assert.Equal(t, exitFault, exit)
	assert.Len(t, got["faults"], 2)
	assert.Equal(t, []any{"sip.608"}, got["feature_caps"])
}

func TestListsShowEachRecipientsState(t *testing.T) {
	_, got := executeJSON(t, `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:c="urn:ietf:params:xml:ns:consent-status">
		<list><entry uri="sip:bob@example.com"><c:consent-status>denied</c:consent-status></entry></list></resource-lists>`)
	assert.Equal(t, map[string]any{
		"kind": "resource_lists", "entries": []any{map[string]any{"uri": "sip:bob@example.com", "consent_status": "denied"}},
	}, got)
}

func assertInert(t testing.TB, output string) {
	assert.True(t, utf8.ValidString(output))
	assert.False(t, strings.ContainsFunc(output, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }), "%q", output)
}

func TestHostileTextCannotDriveTheTerminal(t *testing.T) {
	const hostile = "\x1b]0;x\a\u009b2J\u202e\x7f\U000e0041é"
	message := strings.Replace(siptest.Invite(siptest.Header("Call-ID", "here")).String(), "here", hostile, 1)
	_, stdout, _ := execute(strings.Replace(message, "é", "é\x9b", 1))
	assertInert(t, stdout)
	assert.Contains(t, stdout, `\x1b]0;x\a\u009b2J\u202e\x7f\U000e0041é\x9b`)

	_, stdout, _ = execute(message, "-json")
	assertInert(t, stdout)
	_, got := executeJSON(t, message)
	assert.Equal(t, hostile, got["call_id"])

	_, stdout, _ = execute(strings.Replace(readFile(t, "testdata/captcha/question.xml"), "two?", "two?&#10;  Check  verified", 1))
	assert.Contains(t, stdout, `two?\n  Check`)
}

func TestReadsTheValidTortureMessages(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "torture", "valid"), "*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		exit, stdout, _ := execute("", file)
		assert.Equal(t, exitFine, exit, stdout)
		assertInert(t, stdout)
	}
}

func FuzzInspect(f *testing.F) {
	files, err := filepath.Glob("testdata/*/*.[sjx][iwm][psl]")
	require.NoError(f, err)
	require.NotEmpty(f, files)
	for _, file := range files {
		data, err := os.ReadFile(file)
		require.NoError(f, err)
		f.Add(data)
	}
	k, err := loadKeys(options{
		now:   time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC),
		roots: "testdata/pki/root.pem", certs: []string{"testdata/pki/chain.pem"}, viprKeys: "testdata/vipr/keys.txt",
	})
	require.NoError(f, err)
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, write := range []func(*report, io.Writer) error{(*report).writeJSON, (*report).writePlain} {
			var output strings.Builder
			require.NoError(t, write(inspect(data, k), &output))
			assertInert(t, output.String())
		}
	})
}
