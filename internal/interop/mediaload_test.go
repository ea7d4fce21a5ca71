package interop

import (
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testphone"
)

const mediaCalls = 200

func mediaServer(t testing.TB) (server *rig.Server, metrics string) {
	metrics = rig.FreeAddr(t)
	return announceBlocker(t, "-announce", "-trust", "127.0.0.1/32", "-metrics", metrics), metrics
}

// mediaLoad starts all calls together, and returns the audio that each has received.
func mediaLoad(t testing.TB, server *rig.Server, whenAllAreUp func()) [][]testphone.Packet {
	phones := make([]*testphone.Call, mediaCalls)
	for batch := range slices.Chunk(phones, 20) {
		for i := range batch {
			batch[i] = testphone.Dial(t, "tcp", server.SIP)
			batch[i].Send("INVITE", batch[i].SDP(testphone.PCMU), "Supported: 100rel")
		}
		for _, phone := range batch {
			phone.Send("PRACK", "", "RAck: "+testphone.Value(phone.Progress(), "RSeq")+" 1 INVITE")
		}
	}
	whenAllAreUp()
	streams := make([][]testphone.Packet, mediaCalls)
	for i, phone := range phones {
		require.Equal(t, 608, phone.Final("INVITE").Code())
		phone.AckInBranch()
		streams[i] = phone.Audio.Packets()
	}
	for _, phone := range phones {
		phone.Close()
	}
	return streams
}

// mediaGauge returns 0 for a gauge that this system does not have.
func mediaGauge(t testing.TB, metrics, name string) float64 {
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	res, err := client.Get("http://" + metrics + "/metrics")
	require.NoError(t, err)
	defer func() { _ = res.Body.Close() }()
	page, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	value := 0.0
	if match := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindSubmatch(page); match != nil {
		value, _ = strconv.ParseFloat(string(match[1]), 64)
	}
	return value
}

func TestTwoHundredCallsGetEveryPacketAndLeakNothing(t *testing.T) {
	server, metrics := mediaServer(t)
	gauge := func(name string) float64 { return mediaGauge(t, metrics, name) }
	goroutines, files := gauge("go_goroutines"), gauge("process_open_fds")

	streams := mediaLoad(t, server, func() { assert.EqualValues(t, mediaCalls, gauge("sipguard_media_calls")) })
	server.WaitForCount("msg=announced", mediaCalls)
	require.Greater(t, len(streams[0]), 500, "ten seconds of sound")
	for call, packets := range streams {
		require.Len(t, packets, len(streams[0]), "call %d", call)
		for i, p := range packets {
			if p.SequenceNumber != packets[0].SequenceNumber+uint16(i) || p.Timestamp != packets[0].Timestamp+160*uint32(i) || !slices.Equal(p.Payload, streams[0][i].Payload) {
				require.Failf(t, "a stream is broken", "call %d, packet %d: %v", call, i, p.Header)
			}
		}
	}

	const scrape = 3 // what serving the metrics may hold
	server.WaitUntil("all that the calls held is free", func() bool {
		return gauge("sipguard_media_calls") == 0 && gauge("go_goroutines") <= goroutines+scrape && gauge("process_open_fds") <= files+scrape
	})
}

// BenchmarkPacing reports how far the packets of 200 simultaneous calls stray from their 20 ms grid,
// as a receiver on the same machine sees them, and the server's processor time for each packet.
func BenchmarkPacing(b *testing.B) {
	server, metrics := mediaServer(b)
	var late []time.Duration
	for b.Loop() {
		for _, packets := range mediaLoad(b, server, func() {}) {
			offsets := make([]time.Duration, len(packets))
			for i, p := range packets {
				offsets[i] = p.At.Sub(packets[0].At) - time.Duration(i)*20*time.Millisecond
			}
			earliest := slices.Min(offsets)
			for _, offset := range offsets {
				late = append(late, offset-earliest)
			}
		}
	}
	b.ReportMetric(mediaGauge(b, metrics, "process_cpu_seconds_total")*1e6/float64(len(late)), "cpu-µs/packet")
	slices.Sort(late)
	for _, percent := range []int{50, 99, 100} {
		b.ReportMetric(late[(len(late)-1)*percent/100].Seconds()*1000, fmt.Sprintf("p%d-late-ms", percent))
	}
}
