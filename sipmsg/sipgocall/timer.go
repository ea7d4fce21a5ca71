package sipgocall

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

// probeInterval is how often a peer is asked whether it still has a call that we need not refresh.
const probeInterval = 15 * time.Minute

// A watch is a dialog's session timer (RFC 4028). Each dialog of a conversation has its own.
type watch struct {
	interval time.Duration // 0 without a session timer
	ours     bool          // we are the refresher
	updates  bool          // the peer allows UPDATE
	timer    *time.Timer
	stopped  bool
	silences int // probes in a row that got no response
}

func sessionExpires(m sipmsg.Message) (interval time.Duration, refresher string) {
	values := m.Values("Session-Expires")
	if len(values) == 0 {
		return 0, ""
	}
	head, params, _ := sipmsg.CutParams(values[0]) // what cannot be read asks for no timer
	seconds, _ := strconv.ParseUint(strings.TrimSpace(head), 10, 31)
	refresher, _ = params.Get("refresher")
	return time.Duration(seconds) * time.Second, strings.ToLower(refresher)
}

func expiresHeader(interval time.Duration, byUAC bool) sipmsg.Header {
	refresher := "uas"
	if byUAC {
		refresher = "uac"
	}
	return header("Session-Expires", strconv.Itoa(int(interval/time.Second))+";refresher="+refresher)
}

// acceptTimer returns the headers for our 2xx to an INVITE or an UPDATE (Section 9). Given the
// choice, the peer refreshes.
func (d *dialog) acceptTimer(m sipmsg.Request) []sipmsg.Header {
	interval, refresher := sessionExpires(m)
	supported := hasItem(m, "Supported", "timer") || hasItem(m, "Require", "timer")
	ours := refresher == "uas" || !supported
	d.setTimer(interval, ours)
	switch {
	case interval == 0:
		return nil
	case !supported:
		return []sipmsg.Header{expiresHeader(interval, false)}
	}
	return []sipmsg.Header{expiresHeader(interval, !ours), header("Require", "timer")}
}

// timerRequest returns the headers that keep the timer as it is, in an INVITE or an UPDATE of ours.
func (d *dialog) timerRequest() []sipmsg.Header {
	d.lock.Lock()
	defer d.lock.Unlock()
	if d.watch.interval == 0 {
		return nil
	}
	return []sipmsg.Header{header("Supported", "timer"), expiresHeader(d.watch.interval, d.watch.ours)}
}

// takeTimer reads the 2xx to such a request (Section 7.2).
func (d *dialog) takeTimer(res sipmsg.Response) {
	interval, refresher := sessionExpires(res)
	if interval == 0 {
		// A peer that knows no timers says nothing, and a proxy that asked for one still waits.
		d.lock.Lock()
		if d.watch.ours {
			interval = d.watch.interval
		}
		d.lock.Unlock()
	}
	d.setTimer(interval, refresher != "uas")
}

func (d *dialog) setTimer(interval time.Duration, ours bool) {
	d.lock.Lock()
	defer d.lock.Unlock()
	d.watch.interval, d.watch.ours, d.watch.silences = interval, ours && interval > 0, 0
	d.arm()
}

// arm needs d.lock.
func (d *dialog) arm() {
	w, wait := &d.watch, probeInterval
	if w.ours {
		wait = max(w.interval/2, time.Second)
	}
	if w.timer != nil {
		w.timer.Stop()
	}
	if !w.stopped {
		w.timer = time.AfterFunc(wait, func() { d.agent.background(d.check) })
	}
}

func (d *dialog) stopTimer() {
	d.lock.Lock()
	defer d.lock.Unlock()
	d.watch.stopped = true
	d.arm()
}

// check refreshes the session if that is our task, and else only asks after it. A peer that has
// forgotten the call ends it. One that is silent, as behind a NAT that has closed, may be talking
// still, and gets many chances.
func (d *dialog) check(ctx context.Context) {
	const maxSilences = 16
	code := d.refresh(ctx)
	d.lock.Lock()
	if d.watch.silences++; code != 0 && code != 408 {
		d.watch.silences = 0
	}
	gone, owner := code == 481 || d.watch.silences >= maxSilences, d.owner
	d.arm()
	d.lock.Unlock()
	if gone {
		owner.lost(d)
	}
	owner.save()
}

// refresh returns the peer's status, or 0 if none came.
func (d *dialog) refresh(ctx context.Context) int {
	d.lock.Lock()
	w := d.watch
	d.lock.Unlock()
	if !w.ours {
		if res, err := d.send(ctx, d.newRequest(sip.OPTIONS, nil)); err == nil {
			return res.StatusCode
		}
		return 0
	}
	done, err := d.takeTurn(ctx)
	if err != nil {
		return 0
	}
	defer done()
	var c change
	if w.updates {
		c, err = d.propose(ctx, sip.UPDATE, nil)
	} else {
		c, err = d.insist(ctx, d.lastSent())
	}
	if err != nil {
		return 0
	}
	if c.accepted() {
		c.acknowledge(nil)
	}
	return c.Code()
}
