package interop

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
)

// announceBlocker starts a sipscreen that rejects everyone, and whose number has every digit.
func announceBlocker(t testing.TB, args ...string) *rig.Server {
	return rig.Serve(t, "sipscreen", append([]string{"-unknown", "reject", "-name", "Ed", "-contact", "tel:+1-202-555-0134;ext=6789"}, args...)...)
}

func TestAnnouncementFigure5WithSIPpAndPocketsphinx(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "sipp")
	// The blocker would announce too, were it not for the sip.608 that the border adds.
	blocker := announceBlocker(t, "-announce", "-trust", "127.0.0.1/32")
	border := rig.Serve(t, "sipscreen", "-announce", "-trust", "127.0.0.1/32", "-next", "sip:"+blocker.SIP, "-state", blocker.State)

	ear := testphone.Listen(t, netip.MustParseAddr("127.0.0.1"))
	caller := rig.RunSIPp(t, "testdata/announce-caller.xml", border.SIP, "-key", "rtp", fmt.Sprint(ear.Addr.Port()))
	seen := strings.Fields(caller.Log())
	require.Len(t, seen, 4)
	assert.Equal(t, seen[1], seen[2], "the To tags of the 183 and the 608")
	assert.Contains(t, seen[3], "https://"+blocker.HTTPS+"/cards/")
	border.WaitFor("msg=announced")
	assert.NotContains(t, blocker.Output(), "announced")

	assert.Contains(t, announceRecognise(t, ear.Sound()), "12025550134"+"6789")
}

// announceRecognise returns the digits that pocketsphinx hears. Its grammar lets any run of digits
// and of the announcement's other words through, so it is told nothing about the number.
func announceRecognise(t *testing.T, audio sipmsg.Audio) (digits string) {
	t.Helper()
	sox, sphinx := testenv.Program(t, "sox"), testenv.Program(t, "pocketsphinx_continuous")
	names := []string{"zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine"}
	grammar := rig.File(t, "digits.gram", "#JSGF V1.0;\ngrammar digits;\npublic <all> = ( "+strings.Join(names, " | ")+
		" | plus | extension | your call was rejected by e. d. | you can reach them on )+;\n")

	raw, err := binary.Append(nil, binary.LittleEndian, []int16(audio))
	require.NoError(t, err)
	wide := filepath.Join(t.TempDir(), "heard.wav")
	output, err := exec.Command(sox, "-R", "-t", "s16", "-L", "-r", "8000", "-c", "1", rig.File(t, "heard.raw", string(raw)), "-r", "16000", wide, "pad", "0", "1").CombinedOutput()
	require.NoError(t, err, "%s", output)
	output, err = exec.Command(sphinx, "-infile", wide, "-jsgf", grammar, "-logfn", os.DevNull).Output()
	require.NoError(t, err)
	t.Logf("pocketsphinx heard: %s", output)
	for _, word := range strings.Fields(string(output)) {
		for digit, name := range names {
			if word == name {
				digits += fmt.Sprint(digit)
			}
		}
	}
	return digits
}

func TestAnnouncementIsSkippedAndThe608SentAtOnce(t *testing.T) {
	t.Parallel()
	trusting := announceBlocker(t, "-announce", "-trust", "127.0.0.1/32")
	for name, tt := range map[string]struct {
		server *rig.Server
		lines  []string
	}{
		"no 100rel":        {trusting, nil},
		"sip.608 promised": {trusting, []string{"Supported: 100rel", "Feature-Caps: *;+sip.608"}},
		"untrusted caller": {announceBlocker(t, "-announce"), []string{"Supported: 100rel"}},
		"card of another CA": {
			rig.Serve(t, "sipscreen", "-announce", "-trust", "127.0.0.1/32", "-next", "sip:"+trusting.SIP, "-fetch-roots", filepath.Join(trusting.State, "ca.pem")),
			[]string{"Supported: 100rel"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			phone := testphone.Dial(t, "udp", tt.server.SIP)
			phone.Send("INVITE", phone.SDP(testphone.PCMU), tt.lines...)
			res := phone.Next()
			phone.AckInBranch()
			assert.Equal(t, 608, res.Code())
			assert.Contains(t, testphone.Value(res, "Call-Info"), "purpose=jwscard")
			assert.Empty(t, phone.Audio.Packets())
		})
	}
}

func TestAnnouncementIsWrittenForATextPhone(t *testing.T) {
	t.Parallel()
	phone := testphone.Dial(t, "tcp", announceBlocker(t, "-announce", "-trust", "127.0.0.1/32").SIP)
	phone.Send("INVITE", phone.SDP(testphone.T140), "Supported: 100rel")
	phone.Prack(phone.Progress(), "")
	assert.Equal(t, 608, phone.Final("INVITE").Code())
	phone.AckInBranch()
	assert.Equal(t, "Your call was rejected by Ed.\nYou can reach them on +12025550134 extension 6789\n", phone.Text.Written())
}

func TestAnnouncementEndsInIts608WhenSipscreenStops(t *testing.T) {
	t.Parallel()
	blocker := announceBlocker(t)
	for _, server := range []*rig.Server{
		rig.Serve(t, "sipscreen", "-announce", "-trust", "127.0.0.1/32", "-next", "sip:"+blocker.SIP, "-state", blocker.State),
		announceBlocker(t, "-announce", "-trust", "127.0.0.1/32"),
	} {
		phone := testphone.Dial(t, "udp", server.SIP)
		phone.Send("INVITE", phone.SDP(testphone.PCMU), "Supported: 100rel")
		phone.Prack(phone.Progress(), "")
		phone.Audio.Await(1)
		require.NoError(t, server.Stop())
		assert.Equal(t, 608, phone.Final("INVITE").Code())
	}
}
