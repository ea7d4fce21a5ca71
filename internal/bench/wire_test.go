package bench

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/testrig/rig"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
)

// kamailioScript is a stateless 608 from one worker, with no module that it does not need.
const kamailioScript = `
children=1
disable_tcp=yes
auto_aliases=no
dns=no
rev_dns=no
debug=0
listen=udp:%s
loadmodule "sl.so"
loadmodule "textops.so"
request_route {
	if (method == "ACK") exit;
	append_to_reply("Call-Info: <https://example.com/cards/card>;purpose=jwscard\r\nReason: SIP;cause=608\r\n");
	sl_send_reply("608", "Rejected");
}
`

var wireServers = []struct {
	name  string
	start func(t testing.TB, addr string) *rig.Process
}{
	{"sipscreen", func(t testing.TB, addr string) *rig.Process { return startSipscreen(t, addr) }},
	{"sipscreen+analytics", func(t testing.TB, addr string) *rig.Process {
		return startSipscreen(t, addr, "-analytics", "-country", "US")
	}},
	{"rawudp", func(t testing.TB, addr string) *rig.Process {
		return rig.Start(t, rig.Build(t, "rawudp"), "-sip", addr)
	}},
	{"kamailio", func(t testing.TB, addr string) *rig.Process {
		script := rig.File(t, "kamailio.config", fmt.Sprintf(kamailioScript, addr))
		return rig.Start(t, testenv.Program(t, "kamailio"), "-DD", "-E", "-f", script, "-Y", t.TempDir())
	}},
	{"sipgo+guard", func(t testing.TB, addr string) *rig.Process {
		var list strings.Builder
		for i := range spamCallers {
			list.WriteString(spamCaller(i) + "\n")
		}
		return rig.Start(t, buildSipgoServer(t), "-sip", addr, "-block", rig.File(t, "block.txt", list.String()))
	}},
	{"sipgo", func(t testing.TB, addr string) *rig.Process {
		return rig.Start(t, buildSipgoServer(t), "-sip", addr)
	}},
}

func buildSipgoServer(t testing.TB) string {
	path := filepath.Join(t.TempDir(), "sipgoserver.exe")
	output, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "./sipgoserver").CombinedOutput()
	require.NoError(t, err, "%s", output)
	return path
}

// A dialler makes calls over UDP, and checks that each is rejected.
type dialler struct {
	t     testing.TB
	conn  net.Conn
	calls int
	buf   []byte
}

// dial returns once the server answers.
func dial(t testing.TB, server *rig.Process, addr string) *dialler {
	conn, err := net.Dial("udp", addr)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	d := &dialler{t: t, conn: conn, buf: make([]byte, 2048)}
	server.WaitUntil("answer", func() bool { return d.invite() == nil && d.acknowledge() == nil })
	return d
}

func (d *dialler) invite() error {
	d.calls++
	_, err := d.conn.Write(spamInvite(d.calls, d.conn.LocalAddr().String()))
	return err
}

// acknowledge waits for one final response, and sends its ACK.
func (d *dialler) acknowledge() error {
	if err := d.conn.SetReadDeadline(time.Now().Add(rig.Patience)); err != nil {
		return err
	}
	n, err := d.conn.Read(d.buf)
	for err == nil && bytes.HasPrefix(d.buf[:n], []byte("SIP/2.0 100 ")) {
		n, err = d.conn.Read(d.buf)
	}
	if err != nil {
		return err
	}
	res := d.buf[:n]
	if !bytes.HasPrefix(res, []byte("SIP/2.0 608 ")) || !bytes.Contains(res, []byte(";purpose=jwscard")) {
		d.t.Fatalf("not a 608 with a link:\n%s", res)
	}
	ack := []byte("ACK sip:+12025550101@example.com SIP/2.0\r\n")
	for line := range bytes.Lines(res) {
		switch name, _, _ := bytes.Cut(line, []byte(":")); string(name) {
		case "Via", "From", "To", "Call-ID":
			ack = append(ack, line...)
		}
	}
	_, err = d.conn.Write(append(ack, "CSeq: 1 ACK\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n"...))
	return err
}

// burst makes n calls at once.
func (d *dialler) burst(n int) {
	for _, step := range []func() error{d.invite, d.acknowledge} {
		for range n {
			if err := step(); err != nil {
				d.t.Fatal(err)
			}
		}
	}
}

// cpuTime returns how long the threads of a process and of its children have run, kernel included.
func cpuTime(t testing.TB, pid string) (total time.Duration) {
	threads, _ := filepath.Glob("/proc/" + pid + "/task/*")
	if len(threads) == 0 {
		t.Skip("CPU time is read from Linux's /proc")
	}
	for _, thread := range threads {
		stats, err := os.ReadFile(thread + "/schedstat")
		require.NoError(t, err)
		ran, err := time.ParseDuration(strings.Fields(string(stats))[0] + "ns")
		require.NoError(t, err)
		total += ran

		children, err := os.ReadFile(thread + "/children")
		require.NoError(t, err)
		for _, child := range strings.Fields(string(children)) {
			total += cpuTime(t, child)
		}
	}
	return total
}

// A load is so many bursts of calls, with an interval between their starts.
type load struct {
	name          string
	burst, bursts int
	interval      time.Duration
}

func (l load) run(call func(n int)) {
	for n, began := 0, time.Now(); n < l.bursts; n++ {
		time.Sleep(time.Until(began.Add(time.Duration(n) * l.interval)))
		call(l.burst)
	}
}

type contender struct {
	name   string
	server *rig.Process
	call   func(n int)
}

// compare reports each server's CPU time for a call. The servers take turns, a round at a time, so
// that all meet the same machine.
func (l load) compare(b *testing.B, sides []contender) {
	spent := map[string]time.Duration{}
	for _, side := range sides {
		spent[side.name] = -cpuTime(b, strconv.Itoa(side.server.PID()))
	}
	for b.Loop() {
		for _, side := range sides {
			l.run(side.call)
		}
	}
	b.ReportMetric(0, "ns/op")
	for _, side := range sides {
		spent[side.name] += cpuTime(b, strconv.Itoa(side.server.PID()))
		b.ReportMetric(float64(spent[side.name].Microseconds())/float64(b.N*l.burst*l.bursts), side.name+"-µs/call")
	}
	b.ReportMetric(spent["sipscreen"].Seconds()/spent["kamailio"].Seconds(), "sipscreen/kamailio")
}

// BenchmarkWire reports a server's CPU time for one rejected call: INVITE, 608 and ACK over
// loopback UDP.
func BenchmarkWire(b *testing.B) {
	for _, load := range []load{{"flood", 32, 256, 0}, {"5000cps", 10, 250, 2 * time.Millisecond}, {"1000cps", 1, 500, time.Millisecond}} {
		b.Run(load.name, func(b *testing.B) {
			var sides []contender
			for _, server := range wireServers {
				addr := rig.FreeAddr(b)
				process := server.start(b, addr)
				sides = append(sides, contender{server.name, process, dial(b, process, addr).burst})
			}
			load.compare(b, sides)
		})
	}
}

func TestEveryServerRejectsOnTheWire(t *testing.T) {
	for _, server := range wireServers {
		t.Run(server.name, func(t *testing.T) {
			addr := rig.FreeAddr(t)
			dial(t, server.start(t, addr), addr).burst(32)
		})
	}
}
