package interop

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/template"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestBaresipWithoutReferIsJoinedToAnother(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "baresip")
	testenv.Program(t, "sox")
	if !baresipIsolated(t) {
		return
	}
	t.Run("RTP", func(t *testing.T) { joinBaresips(t, "", false) })
	// A phone with optional keys is tested in the clear, and so gets the callee's key as its first.
	t.Run("optional SRTP", func(t *testing.T) { joinBaresips(t, ";mediaenc=srtp", false) })
	t.Run("only SRTP", func(t *testing.T) { joinBaresips(t, ";mediaenc=srtp-mand", true) })
}

// joinBaresips has each phone send a tone of its own, and listen for the other's.
func joinBaresips(t *testing.T, encryption string, mayBeRelayed bool) {
	t.Parallel() // it mostly waits for sound
	sox := testenv.Program(t, "sox")
	const callerHertz, calleeHertz = 300, 3100
	source := func(hertz int) string {
		path := filepath.Join(t.TempDir(), "voice.wav")
		output, err := exec.Command(sox, "-R", "-n", "-r", "8000", "-b", "16", path, "synth", "120", "sine", fmt.Sprint(hertz), "vol", "0.3").CombinedOutput()
		require.NoError(t, err, "%s", output)
		return "aufile," + path
	}
	callee := startBaresip(t, "<sip:bob@127.0.0.1>;regint=0;answermode=auto"+encryption, source(calleeHertz))
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+callee.sip, "-speech", baresipRecordings(t))
	caller := startBaresip(t, "<sip:anonymous@127.0.0.1>;regint=0;call_transfer=no"+encryption, source(callerHertz))
	caller.passTest(t, screen)
	screen.WaitFor("result=passed transferred=false joined=true")
	if encryption != "" {
		caller.WaitFor("SRTP is Enabled")
		callee.WaitFor("SRTP is Enabled")
	}

	hears := func(phone *baresip, hertz float64) {
		before := len(phone.decoded())
		phone.WaitUntil("the other phone is heard", func() bool {
			audio := phone.decoded()
			return len(audio) > before+sipmsg.SampleRate && amplitude(audio[len(audio)-160:], hertz) > 5000
		})
	}
	hears(caller, calleeHertz)
	hears(callee, callerHertz)
	if mayBeRelayed {
		baresipCommand(t, callee.control, "hangup", "")
		screen.WaitFor("joined call ended")
		caller.WaitFor("terminated")
		return
	}
	screen.Kill()
	hears(caller, calleeHertz)
	hears(callee, callerHertz)
	screen.Restart()
	baresipCommand(t, callee.control, "hangup", "")
	caller.WaitFor("terminated")
}

// decoded returns what the phone has heard in its latest recording.
func (b *baresip) decoded() sipmsg.Audio {
	const headerBytes = 44
	paths, _ := filepath.Glob(filepath.Join(b.home, "*-dec.wav")) // the pattern is valid
	if len(paths) == 0 {
		return nil
	}
	file, _ := os.ReadFile(paths[len(paths)-1]) // it may be empty still
	audio := make(sipmsg.Audio, max(0, len(file)-headerBytes)/2)
	for i := range audio {
		audio[i] = int16(binary.LittleEndian.Uint16(file[headerBytes+2*i:]))
	}
	return audio
}

func amplitude(audio sipmsg.Audio, hertz float64) float64 {
	var sum complex128
	for i, sample := range audio {
		sum += cmplx.Rect(float64(sample), 2*math.Pi*hertz*float64(i)/sipmsg.SampleRate)
	}
	return 2 * cmplx.Abs(sum) / float64(len(audio))
}

func TestSIPpPassesWithSoxTonesAndAWithheldNumber(t *testing.T) {
	t.Parallel()
	sox, folder := testenv.Program(t, "sox"), t.TempDir()
	for key := range 10 {
		at := strings.Index("123456789*0#", fmt.Sprint(key))
		row, column := []string{"697", "770", "852", "941"}[at/3], []string{"1209", "1336", "1477"}[at%3]
		output, err := exec.Command(sox, "-R", "-n", "-r", "8000", "-c", "1", filepath.Join(folder, fmt.Sprint(key, ".ul")),
			"synth", "0.06", "sine", row, "sine", column, "whitenoise", "remix", "1v0.2,2v0.12,3v0.03", "pad", "0.06", "0.08").CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
	var scenario strings.Builder
	require.NoError(t, template.Must(template.ParseFiles("testdata/tones-caller.xml.tmpl")).Execute(&scenario, folder))

	pbx, prompter := testphone.UDPOnly(t, "127.0.0.1:0"), testphone.New(t)
	reader := &testphone.Call{Text: testphone.Listen(t, netip.MustParseAddr("127.0.0.1"))}
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+pbx.Addr)
	sipp := rig.StartSIPp(t, rig.File(t, "caller.xml", scenario.String()), screen.SIP,
		"-rtp_echo", "-cid_str", "tones", "-key", "text", fmt.Sprint(reader.Text.Addr.Port()))
	for _, digit := range voiceRead(t, reader, 1) {
		prompter.Send(sipp.Addr, prompter.Request("INFO", siptest.Header("Call-ID", "tones"), siptest.Header("Subject", string(digit))))
		time.Sleep(time.Second) // a person's pace, in which the tone is played out
	}

	invite := pbx.Expect("INVITE")
	assert.Contains(t, invite.Value("From")+invite.Value("Privacy"), "<sip:anonymous@anonymous.invalid>")
	callee := testphone.PickUp(invite, "m=audio AUDIO RTP/AVP 0|m=text 0 RTP/AVP 99")
	screen.WaitFor("result=passed transferred=false joined=true")
	sipp.WaitUntil("echo the callee's audio", func() bool {
		callee.Audio.Send(testphone.MediaAddr(t, invite, "audio"), rtp.Header{}, []byte("hello"))
		return strings.Contains(callee.Audio.Written(), "hello")
	})
	assert.Contains(t, sipp.Messages(), fmt.Sprint("m=audio ", callee.Audio.Addr.Port(), " "))
	assert.Equal(t, 200, callee.Do("BYE", "").Code())
	sipp.Succeeds()
}
