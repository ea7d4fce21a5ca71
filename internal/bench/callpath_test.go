package bench

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
)

// kamailioProxyScript is a stateful, record-routing proxy with one worker.
const kamailioProxyScript = `
children=1
disable_tcp=yes
auto_aliases=no
dns=no
rev_dns=no
debug=0
listen=udp:%s
loadmodule "tm.so"
loadmodule "sl.so"
loadmodule "rr.so"
loadmodule "pv.so"
loadmodule "maxfwd.so"
request_route {
	if (!mf_process_maxfwd_header("70")) exit;
	if (loose_route()) { t_relay(); exit; }
	if (method == "ACK") { t_check_trans(); exit; }
	record_route();
	$du = "sip:%s";
	t_relay();
}
`

func startSipscreen(t testing.TB, addr string, args ...string) *rig.Process {
	var list strings.Builder
	for i := range spamCallers {
		list.WriteString(spamCaller(i) + "\n")
	}
	usual := []string{"-sip", addr, "-https", rig.FreeAddr(t), "-log-level", "warn", "-block", rig.File(t, "block.txt", list.String())}
	return rig.Start(t, rig.Build(t, "sipscreen"), append(usual, args...)...)
}

var proxies = []struct {
	name  string
	start func(t testing.TB, addr, pbx string) *rig.Process
}{
	{"sipscreen", func(t testing.TB, addr, pbx string) *rig.Process { return startSipscreen(t, addr, "-next", "sip:"+pbx) }},
	{"kamailio", func(t testing.TB, addr, pbx string) *rig.Process {
		script := rig.File(t, "kamailio.config", fmt.Sprintf(kamailioProxyScript, addr, pbx))
		return rig.Start(t, testenv.Program(t, "kamailio"), "-DD", "-E", "-m", "2048", "-f", script, "-Y", t.TempDir())
	}},
}

// startPBX answers each INVITE with these codes, and other requests with 200.
func startPBX(t testing.TB, codes ...int) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	contact := []sipmsg.Header{{Name: "Contact", Value: "<sip:" + conn.LocalAddr().String() + ">"}}
	go func() {
		for in, out := make([]byte, 4096), make([]byte, 4096); ; {
			n, from, err := conn.ReadFrom(in)
			if err != nil {
				return
			}
			req, err := sipmsg.ParseRequest(in[:n], sipmsg.Origin{})
			if err != nil || req.Method() == "ACK" {
				continue
			}
			answers := codes
			if req.Method() != "INVITE" {
				answers = []int{200}
			}
			for _, code := range answers {
				wire, _ := sipmsg.Reply{Code: code, Reason: "As Told", Headers: contact}.AppendTo(out[:0], req)
				_, _ = conn.WriteTo(wire, from) // the caller notices what is lost
			}
		}
	}()
	return conn.LocalAddr().String()
}

// A trunk places calls that no list stops, and takes each to its end.
type trunk struct {
	t     testing.TB
	conn  net.Conn
	calls int
	buf   []byte
	final int // of the last INVITE
}

func newTrunk(t testing.TB, server *rig.Process, addr string) *trunk {
	conn, err := net.Dial("udp", addr)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	c := &trunk{t: t, conn: conn, buf: make([]byte, 4096)}
	server.WaitUntil("answer", func() bool { return c.place(1) == nil })
	return c
}

func (c *trunk) burst(n int) { require.NoError(c.t, c.place(n)) }

func (c *trunk) place(n int) (err error) {
	for range n {
		c.calls++
		if _, err := c.conn.Write(bytes.ReplaceAll(spamInvite(c.calls, c.conn.LocalAddr().String()), []byte("sip:+1202"), []byte("sip:+1303"))); err != nil {
			return err
		}
	}
	for err = c.conn.SetReadDeadline(time.Now().Add(rig.Patience)); n > 0 && err == nil; {
		var size int
		if size, err = c.conn.Read(c.buf); err != nil {
			break
		}
		res, bad := sipmsg.ParseResponse(c.buf[:size])
		switch {
		case bad != nil || res.Code() < 200:
			err = bad
		case res.Values("CSeq")[0] == "2 BYE":
			require.Equal(c.t, 200, res.Code())
			n--
		case res.Code() == 200:
			c.final, err = 200, c.follow(res, "1 ACK", "2 BYE")
		default:
			c.final, n, err = res.Code(), n-1, c.follow(res, "1 ACK")
		}
	}
	return err
}

func (c *trunk) follow(res *sipmsg.RawResponse, cseqs ...string) error {
	for _, cseq := range cseqs {
		uri, via, route := "sip:+13035550101@example.com", res.Values("Via")[0], ""
		if res.Code() == 200 {
			uri, route = strings.Trim(res.Values("Contact")[0], "<>"), "Route: "+res.Values("Record-Route")[0]+"\r\n"
			via = strings.Replace(via, "z9hG4bK", "z9hG4bK"+cseq[2:], 1)
		}
		if _, err := fmt.Fprintf(c.conn, "%s %s SIP/2.0\r\nVia: %s\r\n%sMax-Forwards: 70\r\nFrom: %s\r\nTo: %s\r\nCall-ID: %s\r\nCSeq: %s\r\nContent-Length: 0\r\n\r\n",
			cseq[2:], uri, via, route, res.Values("From")[0], res.Values("To")[0], res.Values("Call-ID")[0], cseq); err != nil {
			return err
		}
	}
	return nil
}

// BenchmarkProxiedCall reports a proxy's CPU time for INVITE, 100, 180, 200, ACK, BYE and 200.
func BenchmarkProxiedCall(b *testing.B) {
	for _, load := range []load{{"flood", 16, 128, 0}, {"1000cps", 2, 250, 2 * time.Millisecond}} {
		b.Run(load.name, func(b *testing.B) {
			var sides []contender
			for _, proxy := range proxies {
				addr := rig.FreeAddr(b)
				process := proxy.start(b, addr, startPBX(b, 180, 200))
				sides = append(sides, contender{proxy.name, process, newTrunk(b, process, addr).burst})
			}
			load.compare(b, sides)
		})
	}
}

// BenchmarkBusyCalls reports a proxy's peak memory while the PBX refuses 20,000 calls, 5,000 a second.
func BenchmarkBusyCalls(b *testing.B) {
	peaks := map[string]float64{}
	for b.Loop() {
		for _, proxy := range proxies {
			addr := rig.FreeAddr(b)
			process := proxy.start(b, addr, startPBX(b, 486))
			calls := newTrunk(b, process, addr)
			for range 20 {
				load{burst: 10, bursts: 100, interval: 2 * time.Millisecond}.run(calls.burst)
				peaks[proxy.name] = max(peaks[proxy.name], memory(b, strconv.Itoa(process.PID())))
			}
			require.Equal(b, 486, calls.final)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(peaks["sipscreen"], "sipscreen-MB")
	b.ReportMetric(peaks["kamailio"], "kamailio-MB")
	b.ReportMetric(peaks["sipscreen"]/peaks["kamailio"], "sipscreen/kamailio")
}

// memory returns the megabytes that a process and its children hold, with shared pages counted once.
func memory(t testing.TB, pid string) float64 {
	summary, err := os.ReadFile("/proc/" + pid + "/smaps_rollup")
	require.NoError(t, err)
	kilobytes, err := strconv.ParseFloat(string(regexp.MustCompile(`Pss:\s*(\d+)`).FindSubmatch(summary)[1]), 64)
	require.NoError(t, err)
	children, err := os.ReadFile(filepath.Join("/proc", pid, "task", pid, "children"))
	require.NoError(t, err)
	total := kilobytes / 1000
	for child := range strings.FieldsSeq(string(children)) {
		total += memory(t, child)
	}
	return total
}

// BenchmarkWantedAmidFlood reports how much later a wanted call is over while refused ones come as
// fast as sipscreen answers them. No message is repeated, so one that is lost fails the run.
func BenchmarkWantedAmidFlood(b *testing.B) {
	addr := rig.FreeAddr(b)
	process := proxies[0].start(b, addr, startPBX(b, 180, 200))
	wanted, flooder := newTrunk(b, process, addr), dial(b, process, addr)
	timeCalls := func() (times []time.Duration) {
		load{burst: 1, bursts: 200, interval: 5 * time.Millisecond}.run(func(int) {
			began := time.Now()
			wanted.burst(1)
			require.Equal(b, 200, wanted.final)
			times = append(times, time.Since(began))
		})
		return times
	}
	var quiet, flooded []time.Duration
	var refused int
	var spent, took time.Duration
	for pid := strconv.Itoa(process.PID()); b.Loop(); {
		quiet = append(quiet, timeCalls()...)
		var stop atomic.Bool
		var flood sync.WaitGroup
		began, before := time.Now(), cpuTime(b, pid)
		flood.Go(func() { refused += flooder.flood(&stop) })
		flooded = append(flooded, timeCalls()...)
		stop.Store(true)
		flood.Wait()
		spent, took = spent+cpuTime(b, pid)-before, took+time.Since(began)
	}
	slices.Sort(quiet)
	slices.Sort(flooded)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(refused)/took.Seconds(), "refused/s")
	b.ReportMetric(spent.Seconds()/took.Seconds(), "cores")
	b.ReportMetric(float64(len(flooded)), "connected")
	for name, at := range map[string]int{"median": len(quiet) / 2, "p99": len(quiet) * 99 / 100} {
		b.ReportMetric((flooded[at]-quiet[at]).Seconds()*1000, name+"-ms-later")
	}
}

// flood keeps 64 INVITEs unanswered, and returns how many were refused. It sends no ACKs and does as
// little as it can, so that the server is the slower of the two.
func (d *dialler) flood(stop *atomic.Bool) (refused int) {
	invite := spamInvite(0, d.conn.LocalAddr().String())
	branch := invite[bytes.Index(invite, []byte("z9hG4bK"))+len("z9hG4bK"):]
	for open := 0; open > 0 || !stop.Load(); open, refused = open-1, refused+1 {
		for ; open < 64 && !stop.Load(); open++ {
			d.calls++
			strconv.AppendInt(branch[:0], int64(0x10000000+d.calls), 16)
			_, _ = d.conn.Write(invite) // the read below fails too
		}
		if _, err := d.conn.Read(d.buf); err != nil {
			d.t.Error(err)
			break
		}
	}
	return refused
}

func TestEveryProxyCarriesCalls(t *testing.T) {
	for _, proxy := range proxies {
		for _, code := range []int{200, 486} {
			addr := rig.FreeAddr(t)
			calls := newTrunk(t, proxy.start(t, addr, startPBX(t, 180, code)), addr)
			calls.burst(16)
			require.Equal(t, code, calls.final, proxy.name)
		}
	}
}
