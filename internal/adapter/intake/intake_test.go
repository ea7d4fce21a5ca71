package intake

import (
	"bytes"
	"encoding/binary"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestSourceIsNotedInPlace(t *testing.T) {
	source := netip.MustParseAddrPort("192.0.2.1:4000")
	for came, want := range map[string]string{
		"SIP/2.0/UDP 192.0.2.1 ; branch=a":                     "SIP/2.0/UDP 192.0.2.1 ; branch=a",
		`SIP/2.0/UDP a.example;x="b;rport, c" , SIP/2.0/TCP d`: `SIP/2.0/UDP a.example;x="b;rport, c";received=192.0.2.1 , SIP/2.0/TCP d`,
		"SIP/2.0/UDP [::1]:5062;rport;received=10.0.0.1; a=b":  "SIP/2.0/UDP [::1]:5062;rport=4000; a=b;received=192.0.2.1",
	} {
		req := siptest.Request("INVITE", siptest.Header("Via", came))
		via, ok := TopVia(req)
		require.True(t, ok)
		NoteSource(req, via, source)
		assert.Equal(t, []string{want}, req.Values("Via"))
		via, _ = TopVia(req)
		noted, _ := via.Source()
		assert.Equal(t, source.Addr(), noted.Addr())
	}
}

func TestHistoryNeverGivesAnothersAnswer(t *testing.T) {
	var h history
	idOf := func(i int) (id ID) {
		binary.LittleEndian.PutUint32(id[:], uint32(i))
		return id
	}
	answer := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 500+i%300) }
	const calls = 30_000
	for i := range calls {
		h.put(idOf(i), answered, answer(i), 0)
	}
	for i := range calls {
		outcome, got := h.get(idOf(i), Lifetime)
		require.True(t, outcome == answered && bytes.Equal(answer(i), got) || outcome == unknown && i < calls-4000, "call %d", i)
	}
	outcome, _ := h.get(idOf(calls-1), Lifetime+2*time.Second)
	assert.Equal(t, unknown, outcome)
}

func TestBanOutlastsAFloodOfOtherSourcesAndThenEnds(t *testing.T) {
	l, flooder := newLimiter(1, time.Minute), netip.MustParseAddr("2001:db8::1")
	allowed := func(addr netip.Addr, now time.Duration) bool {
		ok, _ := l.allow(addr, now)
		return ok
	}
	assert.Equal(t, []bool{true, true, false}, []bool{allowed(flooder, 0), allowed(flooder.Next(), 0), allowed(flooder, 0)})
	for i, addr := 0, netip.MustParseAddr("10.0.0.0"); i < 500_000; i, addr = i+1, addr.Next() {
		require.True(t, allowed(addr, time.Second))
	}
	assert.False(t, allowed(flooder, 59*time.Second))
	assert.True(t, allowed(flooder, time.Minute))
}

func TestRepeatedLinesAreFolded(t *testing.T) {
	var log strings.Builder
	folder := Fold(slog.New(slog.NewTextHandler(&log, nil)))
	for range 100 {
		slog.New(folder).With("a", 1).Warn("again")
	}
	slog.New(folder).Warn("once")
	folder.Flush(time.Now().Add(foldPeriod))
	assert.Equal(t, foldBurst+2, strings.Count(log.String(), "\n"))
	assert.Contains(t, log.String(), "msg=again a=1 repeated=95")
}

type nobody struct{}

func (nobody) Send([]byte, Flow)              {}
func (nobody) Admit(*Request, sipmsg.Verdict) {}
func (nobody) Pending() int                   { return 0 }

func TestUrgentIsWhatTheGuardExempts(t *testing.T) {
	g, err := New(nobody{}, Config{Emergency: []string{"9–1–1"}})
	require.NoError(t, err)
	for _, c := range []struct {
		uri, priority string
		trusted, want bool
	}{
		{"sip:911@example.com", "normal", false, true},
		{"sip:9/1/1;npdi@example.com", "normal", false, true},
		{"URN:service:sos.fire", "normal", false, true},
		{"sip:9110@example.com", "normal", false, false},
		{"sip:bob@example.com", "urgent, psap-callback", true, true},
		{"sip:bob@example.com", "psap-callback", false, false},
	} {
		req := siptest.Invite(siptest.Header("Priority", c.priority))
		require.NoError(t, req.SetRequestURI(c.uri))
		assert.Equal(t, c.want, g.IsUrgent(&Request{RawRequest: req, Trusted: c.trusted}), c)
	}
	_, err = New(nobody{}, Config{Emergency: []string{""}})
	assert.ErrorContains(t, err, `Config.Emergency has "", which is not a number`)
}

// A sink counts what a gate sends.
type sink struct {
	nobody
	sent [][]byte
}

func (s *sink) Send(wire []byte, _ Flow) { s.sent = append(s.sent, bytes.Clone(wire)) }

func refuse(t *testing.T, g *Gate, host *sink, trying bool) (ack []byte) {
	invite := siptest.Invite()
	r := g.Read(invite.AppendTo(nil), invite.Origin())
	r.Trying = trying
	g.Finish(r, sipmsg.Reply{Code: 608, Reason: "Rejected"})
	res, err := sipmsg.ParseResponse(host.sent[len(host.sent)-1])
	require.NoError(t, err)
	require.NoError(t, invite.ReplaceHeader("To", 0, First(res, "To")))
	return bytes.ReplaceAll(invite.AppendTo(nil), []byte("INVITE"), []byte("ACK"))
}

func TestOnlyTheAckOfARefusalGoesUnread(t *testing.T) {
	host, origin := new(sink), siptest.Invite().Origin()
	g, err := New(host, Config{})
	require.NoError(t, err)
	ack := refuse(t, g, host, false)
	assert.Nil(t, g.Read(ack, origin))
	assert.NotNil(t, g.Read(bytes.ReplaceAll(ack, []byte(";tag="), []byte(";tag=0")), origin), "another tag")
	assert.NotNil(t, g.Read(bytes.ReplaceAll(ack, []byte("ACK"), []byte("BYE")), origin))
	assert.Zero(t, g.Stats.Unreadable)
}

func TestDozingGateRepeatsARefusalOnTimeUntilItsAck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		host, ticks := new(sink), 0
		g, err := New(host, Config{Flush: func() {}})
		require.NoError(t, err)
		go g.Run(t.Context(), func(time.Duration) { ticks++ })
		after := func(d time.Duration, look func()) {
			time.Sleep(d)
			synctest.Wait()
			g.Lock()
			defer g.Unlock()
			look()
		}
		var ack []byte
		after(10*dozeInterval+2*tickInterval, func() {
			assert.Equal(t, 11, ticks)
			ack = refuse(t, g, host, true)
		})
		after(T1, func() {
			assert.Len(t, host.sent, 2)
			_, absorbed := g.Absorb(g.Read(ack, siptest.Invite().Origin()))
			assert.True(t, absorbed)
		})
		after(Lifetime, func() { assert.Len(t, host.sent, 2) })
	})
}

func FuzzRead(f *testing.F) {
	f.Add(siptest.Request("INVITE", siptest.Header("Via", `SIP/2.0/UDP a:1;rport;x="y,z", SIP/2.0/TCP b`)).AppendTo(nil))
	f.Add([]byte("BYE sip:a SIP/2.0\nv: ,,/ a\nf:a\nt:b\ni:c\nCSeq:1\n BYE\nl:0\n\n"))
	g, err := New(nobody{}, Config{})
	require.NoError(f, err)
	origin := sipmsg.Origin{Addr: netip.MustParseAddrPort("192.0.2.1:5060"), Transport: sipmsg.UDP}
	f.Fuzz(func(t *testing.T, data []byte) {
		if r := g.Read(data, origin); r != nil {
			NoteSource(r.RawRequest, r.Via, origin.Addr)
			_, err := sipmsg.ParseRequest(r.AppendVerbatim(nil), origin)
			require.NoError(t, err)
		}
	})
}
