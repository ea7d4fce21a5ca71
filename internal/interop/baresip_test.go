package interop

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/speech"
)

// The caller is anonymous and so never remembered: only the cookie can get the second call through.
func TestVoiceFigure13WithBaresip(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "baresip")
	testenv.Program(t, "sipp")
	if !baresipIsolated(t) {
		return
	}
	callee := rig.StartSIPp(t, "uas")
	screen := rig.Serve(t, "sipscreen", "-unknown", "voice", "-next", "sip:"+callee.Addr, "-speech", baresipRecordings(t))

	startBaresip(t, "<sip:anonymous@127.0.0.1>;regint=0;audio_codecs=PCMA", "aubridge,in").passTest(t, screen)

	screen.WaitFor("result=passed transferred=true")
	assert.Contains(t, screen.Output(), "cookie")
	callee.WaitUntil("the call is up", func() bool { return strings.Contains(callee.Messages(), "ACK sip:") })
	assert.Regexp(t, `INVITE sip:bob@[0-9.:]+(;transport=udp)? SIP/2.0`, callee.Messages(), "the cookie is stripped")
	assert.Contains(t, callee.Messages(), "User-Agent: baresip")
}

// A baresip is a running phone, which records what it hears in its home.
type baresip struct {
	*rig.Process
	home, sip string
	control   net.Conn
}

func startBaresip(t *testing.T, account, source string) *baresip {
	b, control := &baresip{home: t.TempDir(), sip: rig.FreeAddr(t)}, rig.FreeAddr(t)
	for name, content := range map[string]string{
		"accounts": account + "\n",
		"config": strings.Join([]string{
			"net_interface 127.0.0.1", "sip_listen " + b.sip, "ctrl_tcp_listen " + control,
			"audio_source " + source, "audio_player aubridge,in", "snd_path " + b.home, "module_path /usr/lib/baresip/modules",
			"module g711.so", "module aubridge.so", "module aufile.so", "module srtp.so", "module sndfile.so",
			"module_tmp account.so", "module_app menu.so", "module_app ctrl_tcp.so", "",
		}, "\n"),
	} {
		require.NoError(t, os.WriteFile(filepath.Join(b.home, name), []byte(content), 0o600))
	}
	b.Process = rig.Start(t, testenv.Program(t, "baresip"), "-4", "-f", b.home)
	t.Cleanup(b.Kill) // on SIGTERM it would wait out a BYE to a peer that has gone
	b.WaitUntil("baresip takes commands", func() bool {
		b.control, _ = net.Dial("tcp", control)
		return b.control != nil
	})
	t.Cleanup(func() { _ = b.control.Close() })
	return b
}

// passTest calls Bob, and presses the digits that it hears.
func (b *baresip) passTest(t *testing.T, screen *rig.Server) {
	baresipCommand(t, b.control, "dial", "sip:bob@"+screen.SIP)
	var digits string
	b.WaitUntil("baresip has heard three digits", func() bool {
		digits = baresipHeard(b.home)
		return len(digits) == 3
	})
	baresipCommand(t, b.control, "sndcode", digits)
}

// baresipIsolated reports whether the test is in a network namespace that has only loopback. If not,
// it runs the test again in one: baresip binds RTP to every interface and asks the system's name
// servers, whatever its settings say.
func baresipIsolated(t *testing.T) bool {
	const marker = "SIPGUARD_TEST_ISOLATED"
	ip := testenv.Program(t, "ip")
	if os.Getenv(marker) != "" {
		output, err := exec.Command(ip, "link", "set", "lo", "up").CombinedOutput()
		require.NoError(t, err, "%s", output)
		return true
	}
	unshare := testenv.Program(t, "unshare")
	if output, err := exec.Command(unshare, "--map-root-user", "--net", "true").CombinedOutput(); err != nil {
		testenv.Missing(t, "this system gives no network namespace: %v: %s", err, output)
	}
	self, err := os.Executable()
	require.NoError(t, err)
	again := exec.Command(unshare, "--map-root-user", "--net", self, "-test.v", "-test.timeout=5m", "-test.parallel=3", "-test.run=^"+t.Name()+"$")
	again.Env = append(os.Environ(), marker+"=1", rig.BuiltVariable+"="+filepath.Dir(rig.Build(t, "sipscreen")))
	output, err := again.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "--- PASS: "+t.Name())
	return false
}

// baresipCommand writes a netstring of JSON, as the ctrl_tcp module wants.
func baresipCommand(t *testing.T, w io.Writer, command, params string) {
	message, err := json.Marshal(map[string]string{"command": command, "params": params})
	require.NoError(t, err)
	_, err = fmt.Fprintf(w, "%d:%s,", len(message), message)
	require.NoError(t, err)
}

// The operator's recordings here have a tone for each digit, so that the test can listen without
// fail. The tones lie further apart than a prompt's pitch varies.
const baresipLowestTone, baresipToneStep = 400, 1.25

func baresipRecordings(t *testing.T) string {
	folder := t.TempDir()
	write := func(name string, audio sipmsg.Audio) {
		header := "RIFF\xff\xff\xff\xffWAVEfmt \x10\x00\x00\x00\x01\x00\x01\x00\x40\x1f\x00\x00\x80\x3e\x00\x00\x02\x00\x10\x00data\xff\xff\xff\xff"
		file, err := binary.Append([]byte(header), binary.LittleEndian, []int16(audio))
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(folder, name+".wav"), file, 0o600))
	}
	for _, phrase := range []string{"to continue your call press", "that was not right", "are you there", "thank you", "please call again", "your call could not be connected", "goodbye"} {
		write(phrase, speech.Silence(100*time.Millisecond))
	}
	for digit := range 10 {
		tone := speech.Silence(500 * time.Millisecond)
		for i := range tone {
			tone[i] = int16(10000 * math.Sin(2*math.Pi*baresipLowestTone*math.Pow(baresipToneStep, float64(digit))*float64(i)/sipmsg.SampleRate))
		}
		write(fmt.Sprint(digit), tone)
	}
	return folder
}

// baresipHeard reads the digits from baresip's record of what it has decoded so far.
func baresipHeard(home string) (digits string) {
	const headerBytes, window = 44, sipmsg.SampleRate / 10
	paths, _ := filepath.Glob(filepath.Join(home, "*-dec.wav"))
	if len(paths) == 0 {
		return ""
	}
	file, _ := os.ReadFile(paths[0])
	sample := func(i int) int { return int(int16(binary.LittleEndian.Uint16(file[headerBytes+2*i:]))) }
	for i, lastLoud := 0, -window; i+window < (len(file)-headerBytes)/2; i++ {
		if sample(i) < 2000 {
			continue
		}
		if i-lastLoud >= window {
			cycles := 0.0
			for j := i; j < i+window; j++ {
				if sample(j) < 0 && sample(j+1) >= 0 {
					cycles++
				}
			}
			digits += fmt.Sprint(int(math.Round(math.Log(10*cycles/baresipLowestTone) / math.Log(baresipToneStep))))
		}
		lastLoud = i
	}
	return digits
}
