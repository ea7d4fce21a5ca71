package interop

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/rtp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/sipnode"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// keysIn plays PCMA into a call, much faster than real time, and returns the keys that it presses.
func keysIn(t *testing.T, sound []byte) string {
	const mark = 'D' // sent as an event after each batch, to know when the batch has been read
	keys := make(chan rune, 1024)
	flow := func(ctx context.Context, call sipmsg.Call) error {
		_, err := call.Answer(ctx)
		for key := rune(0); err == nil; {
			if key, err = call.ReadKey(ctx); err == nil {
				keys <- key
			}
		}
		return err
	}
	node := testphone.Serve(t, func(node *sipnode.Node) {
		agent, err := sipgocall.New(node.UA, sipgocall.Config{})
		require.NoError(t, err)
		t.Cleanup(func() { _ = agent.Close() })
		node.Server.OnNoRoute(agent.Intercept(func(req *sip.Request, tx sip.ServerTransaction) {
			assert.NoError(t, agent.RunFlow(context.Background(), req, tx, sipmsg.Verdict{Flow: flow}))
		}))
	})
	phone, ok := testphone.Place(t, node.Addr.String(), "m=audio AUDIO RTP/AVP 8 101")
	to, sent, heard := testphone.MediaAddr(t, ok, "audio"), 0, ""
	for batch := range slices.Chunk(sound, 50*160) {
		for payload := range slices.Chunk(batch, 160) {
			sent++
			phone.Audio.Send(to, rtp.Header{PayloadType: 8, SequenceNumber: uint16(sent), Timestamp: uint32(160 * sent)}, payload)
		}
		phone.Audio.Send(to, rtp.Header{PayloadType: 101, Marker: true, Timestamp: uint32(160 * sent)}, []byte{15, 0x80, 0, 160})
		for key := rune(0); key != mark; heard += string(key) {
			select {
			case key = <-keys:
			case <-time.After(testphone.Patience):
				require.FailNow(t, "a batch was not read")
			}
		}
	}
	assert.Equal(t, 200, phone.Do("BYE", "").Code())
	return strings.ReplaceAll(heard, string(mark), "")
}

func soxALaw(t *testing.T, input string, effects ...string) []byte {
	args := append([]string{"-R", input, "-r", "8000", "-c", "1", "-t", "al", "-"}, effects...)
	sound, err := exec.Command(testenv.Program(t, "sox"), args...).Output()
	require.NoError(t, err)
	return sound
}

func TestTonesMadeBySoxAreHeard(t *testing.T) {
	const keys = "123456789*0#"
	for name, tt := range map[string]struct{ seconds, mix string }{
		"short":          {"0.04", "1v0.3,2v0.3"},
		"weak column":    {"0.06", "1v0.3,2v0.12"},
		"weak row":       {"0.06", "1v0.15,2v0.3"},
		"faint, in hiss": {"0.08", "1v0.02,2v0.02,3v0.02"},
	} {
		var sound []byte
		for at := range keys {
			row, column := []string{"697", "770", "852", "941"}[at/3], []string{"1209", "1336", "1477"}[at%3]
			key := soxALaw(t, "-n", "synth", tt.seconds, "sine", row, "sine", column, "whitenoise", "remix", tt.mix, "pad", "0", "0.047")
			sound = slices.Concat(sound, key, key)
		}
		assert.Equal(t, "112233445566778899**00##", keysIn(t, sound), name)
	}
}

// Each voice reads the project's licence, which is only a long text that is at hand.
func TestSpeechPressesNothing(t *testing.T) {
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), "LICENSE"))
	require.NoError(t, err)
	words, file := strings.Join(strings.Fields(string(text))[:150], " "), filepath.Join(t.TempDir(), "speech.wav")
	for _, command := range [][]string{
		{"flite", "-voice", "slt", "-o", file, "-t", words}, {"flite", "-voice", "kal16", "-o", file, "-t", words},
		{"espeak-ng", "-v", "en+f3", "-w", file, words}, {"espeak-ng", "-v", "en+f5", "-p", "90", "-w", file, words}, {"espeak-ng", "-w", file, words},
	} {
		output, err := exec.Command(testenv.Program(t, command[0]), command[1:]...).CombinedOutput()
		require.NoError(t, err, "%s", output)
		sound := soxALaw(t, file, "sinc", "300-3400", "norm", "-3")
		require.Greater(t, len(sound), 30*sipmsg.SampleRate)
		assert.Empty(t, keysIn(t, sound), fmt.Sprint(command[:3]))
		t.Logf("%v: %d s", command[:3], len(sound)/sipmsg.SampleRate)
	}
}

// Callers say the digits as they look for them. In these synthetic voices two harmonics fall on a key.
func TestHighVoicesSayingDigitsPressNothing(t *testing.T) {
	const words = "Hello? Yes, hi, it's me. Four, three, seven. Oh, okay, um, eight, nine, one, five, two, zero, six. Aaah, wait, who are you? " +
		"I really need to reach your manager, my order never arrived. Hey, are you there?"
	file := filepath.Join(t.TempDir(), "speech.wav")
	for voice, pitch := range map[string]string{"Andrea": "30", "m2": "99", "pablo": "99", "robert": "99"} {
		output, err := exec.Command(testenv.Program(t, "espeak-ng"), "-v", "en+"+voice, "-p", pitch, "-w", file, words).CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Empty(t, keysIn(t, soxALaw(t, file, "sinc", "300-3400", "norm", "-3")), voice)
	}
}
