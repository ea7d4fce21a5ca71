package captcha_test

import (
	"fmt"
	"math"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/internal/testrig/testenv"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A floodRequest is one request made to come from any number of sources, without parsing it anew.
type floodRequest struct {
	sipmsg.Request
	n       int
	answers []string
}

func (r *floodRequest) Origin() sipmsg.Origin {
	addr := netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 0, byte(r.n >> 16), byte(r.n >> 8), byte(r.n)})
	return sipmsg.Origin{Addr: netip.AddrPortFrom(addr, 5060), Transport: sipmsg.UDP}
}

func (r *floodRequest) Values(name string) []string {
	if name == "Captcha" {
		return r.answers
	}
	return r.Request.Values(name)
}

// flood sends n requests, each from a caller and a source of its own, and counts the reasons. If
// answer is not empty, each caller answers the challenge with it.
func (d *desk) flood(n int, answer string) map[string]int {
	reasons := map[string]int{}
	req := &floodRequest{Request: siptest.Invite()}
	for req.n = range n {
		caller := claimed(fmt.Sprintf("sip:%d@example.net", req.n))
		req.answers = nil
		verdict, err := d.Treat(d.t.Context(), req, caller)
		if err == nil && answer != "" {
			req.answers = []string{captcha.Answer{ID: verdict.Reference, Text: answer}.String()}
			verdict, err = d.Treat(d.t.Context(), req, caller)
		}
		if err != nil {
			d.t.Fatal(err)
		}
		reasons[verdict.Reason]++
	}
	return reasons
}

func TestMillionUnansweredChallengesLeaveTheHeapAlone(t *testing.T) {
	if testing.Short() {
		t.Skip("takes several seconds")
	}
	testenv.SkipUnderRace(t)
	before := testenv.HeapBytes()
	d := newDesk(t, captcha.Config{}, puzzle.Default()...)
	assert.Equal(t, map[string]int{"challenged": 1_000_000}, d.flood(1_000_000, ""))
	growth := testenv.HeapBytes() - before
	t.Logf("the heap grew by %d bytes", growth)
	assert.Less(t, growth, int64(10_000_000))
	runtime.KeepAlive(d)
}

func TestFloodOfWrongAnswersStaysWithinItsCaps(t *testing.T) {
	testenv.SkipUnderRace(t)
	d := newDesk(t, captcha.Config{MaxRate: math.Inf(1), FailOpen: true})
	d.solve()
	before := testenv.HeapBytes()
	assert.Equal(t, map[string]int{"wrong answer": 99_999, "store full": 20_001}, d.flood(120_000, "wrong"))
	growth := testenv.HeapBytes() - before
	t.Logf("the heap grew by %d bytes", growth)
	assert.Less(t, growth, int64(25_000_000))
	assert.Equal(t, "remembered", d.invite().Reason)

	d.clock.Advance(4 * time.Minute)
	assert.Equal(t, "solved", d.solve(siptest.From("+12025550199")).Reason, "room comes back as the challenges expire")
}
