package main

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
)

const heading = "time,direction,caller,callee,source,attestation,seconds,unwanted\n"

func sipreplay(input string, args ...string) (stdout, stderr string, status int) {
	var out, errs strings.Builder
	status = run(args, strings.NewReader(input), &out, &errs)
	return out.String(), errs.String(), status
}

func TestSampleShowsEachActionAndItsDiallers(t *testing.T) {
	stdout, stderr, status := sipreplay("", "sample.csv")
	require.Zero(t, status, stderr)
	assert.Empty(t, stderr, "there is no progress bar off a terminal")
	for _, want := range []string{`507 incoming calls, 99 outward`, `label +[1-9]`, `challenge +[1-9]`, `block +[1-9]`, `cohort-short-calls +[1-9]`, `\+13055550142 +[1-9]\d`} {
		assert.Regexp(t, want, stdout)
	}
}

func TestCSVHasARowForEachIncomingCall(t *testing.T) {
	stdout, stderr, status := sipreplay(heading+`2026-03-02T10:00:00Z,in,3035550142,2025550101,t,,9,1
2026-03-02T10:01:00Z,in,3035550142,2025550101,t,,9,0
2026-03-02T10:02:00Z,in,3035550143,2025550101,t,,9,0
2026-03-02T10:03:00Z,out,2025550101,911,,,9,0
2026-03-02T10:04:00Z,in,3035550143,2025550101,t,,9,0
soon,in,3035550143,2025550101,t,,9,0
2026-03-02T10:05:00Z,in,+11235550100,2025550102,t,,9,0
2026-03-02T10:06:00Z,in,+11235550101,2025550102,t,,9,0
`, "-country", "US", "-block", rig.File(t, "block.txt", "(303) 555-0143"), "-allow", rig.File(t, "allow.txt", "+11235550101"), "-", "-csv")
	assert.Zero(t, status)
	assert.Contains(t, stderr, `line 7: the time "soon"`)
	assert.Regexp(t, `^line,action,score,reasons
2,pass,0,
3,block,0,reported-by-callee
4,block,0,block-list
6,pass,0,after-emergency
8,block,\d+,impossible-number\+\d+
9,pass,0,allow-list
$`, stdout)
}

func TestPageStandsAloneAndKeepsTextAsText(t *testing.T) {
	sample, err := os.ReadFile("sample.csv")
	require.NoError(t, err)
	path := filepath.Join(t.TempDir(), "page.html")
	_, stderr, status := sipreplay("", "-html", path, rig.File(t, "a&b.csv", string(sample)))
	require.Zero(t, status, stderr)
	page, err := os.ReadFile(path)
	require.NoError(t, err)
	assert.Contains(t, string(page), "a&amp;b.csv")
	assert.Equal(t, 20, strings.Count(string(page), `<div style="height: `))
	assert.NotRegexp(t, `src=|href=|<script|url\(|ZgotmplZ`, string(page))
}

func TestThresholdCountsEveryScoreFromItUp(t *testing.T) {
	var s summary
	s.Scores[0], s.Scores[49], s.Scores[50], s.Scores[100] = count{Calls: 400}, count{Calls: 7}, count{Calls: 100, Talks: 2}, count{Calls: 1, Reported: 1}
	all := bands(&s)
	assert.Equal(t, band{count: s.Scores[50], From: 50, To: 54, Height: 50, Above: count{Calls: 101, Reported: 1, Talks: 2}}, all[10])
	assert.Equal(t, 100, all[19].To)
	assert.Equal(t, 508, all[0].Above.Calls)
}

func TestWhatCannotBeToldNamesItsFlag(t *testing.T) {
	const call = ",in,2025550142,2025550101,,,0,0\n"
	for flag, input := range map[string]string{
		"-columns":  "a,b,c\n1,2,3\n",
		"-dates":    heading + "03/04/2026 10:00" + call + "03/05/2026 10:00" + call,
		"-incoming": "calldate,src,dst,dcontext,billsec\n2026-03-02 10:00:00,2025550142,2025550101,x,0\n",
		"-country":  heading + "2026-03-02T10:00:00Z" + call,
	} {
		_, stderr, status := sipreplay(input, "-")
		assert.Contains(t, stderr, flag)
		assert.Equal(t, flag == "-country", status == 0, flag)
	}
	_, stderr, status := sipreplay("", "-html", "sample.csv", "./sample.csv")
	assert.Equal(t, 2, status)
	assert.Contains(t, stderr, "overwrite")
}

func BenchmarkReplay(b *testing.B) {
	const calls = 300_000
	log, random := bytes.NewBufferString(heading), rand.New(rand.NewPCG(1, 1))
	for i := range calls {
		fmt.Fprintf(log, "%s,in,+1303%d,+1202555%04d,trunk,%c,%d,0\n", time.Unix(1772409600+int64(i), 0).UTC().Format(time.RFC3339),
			2_000_000+random.IntN(calls/2), random.IntN(5000), "ABC"[i%3], random.IntN(2)*random.IntN(200))
	}
	path := rig.File(b, "calls.csv", log.String())
	for b.Loop() {
		require.Zero(b, run([]string{"-country", "US", "-csv", path}, nil, io.Discard, io.Discard))
	}
	b.ReportMetric(float64(calls*b.N)/b.Elapsed().Seconds(), "calls/s")
}
