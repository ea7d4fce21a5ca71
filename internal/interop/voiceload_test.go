package interop

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/stretchr/testify/require"
	"github.com/zaf/g711"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
)

// voiceLoad holds 200 tests open for a while, and returns the share of a core that the server used.
// Each caller sends loud noise throughout, which spares the tone detector no work, and hears a prompt
// of ten digits, which lasts about as long. It then checks that nothing is left of the calls.
func voiceLoad(t testing.TB, length time.Duration) (cores float64) {
	metrics := rig.FreeAddr(t)
	server := rig.Serve(t, "sipscreen", "-unknown", "voice", "-voice-digits", "10", "-trust", "127.0.0.1/32", "-metrics", metrics)
	gauge := func(name string) float64 { return mediaGauge(t, metrics, name) }
	goroutines, files := gauge("go_goroutines"), gauge("process_open_fds")

	phones, ears := make([]*testphone.Leg, mediaCalls), make([]netip.AddrPort, mediaCalls)
	for i := range phones {
		phone, ok := testphone.Place(t, server.SIP, "m=audio AUDIO RTP/AVP 0")
		phones[i], ears[i] = phone, testphone.MediaAddr(t, ok, "audio")
	}
	noise, random := make([]byte, 160), rand.New(rand.NewPCG(1, 1))
	for i := range noise {
		noise[i] = g711.EncodeUlawFrame(int16(random.IntN(16000) - 8000))
	}
	const interval = 20 * time.Millisecond
	used, start := gauge("process_cpu_seconds_total"), time.Now()
	for n := range int(length / interval) {
		for i, phone := range phones {
			phone.Audio.Send(ears[i], rtp.Header{SequenceNumber: uint16(n), Timestamp: uint32(160 * n)}, noise)
		}
		time.Sleep(time.Until(start.Add(time.Duration(n+1) * interval)))
	}
	cores = (gauge("process_cpu_seconds_total") - used) / length.Seconds()

	for _, phone := range phones {
		phone.Do("BYE", "")
	}
	const scrape = 3 // what serving the metrics may hold
	server.WaitUntil("free all that the calls held", func() bool {
		return gauge("sipguard_media_calls") == 0 && gauge("go_goroutines") <= goroutines+scrape && gauge("process_open_fds") <= files+scrape
	})
	require.NotContains(t, server.Output(), "result=failed")
	return cores
}

func TestTwoHundredVoiceTestsLeaveNothingRunning(t *testing.T) { voiceLoad(t, time.Second) }

func BenchmarkTwoHundredVoiceTests(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(voiceLoad(b, 6*time.Second), "cores")
	}
}
