package analytics_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/sipguard/sipguard/screening/calllog"
	"github.com/sipguard/sipguard/sipmsg"
)

const day = 24 * time.Hour

// A world makes up the calls of one site. No figure in it was measured.
type world struct {
	areas        []string // the starts of numbers, the site's own first
	digits       int      // of a number, with its "+"
	size, days   int
	opens, hours int     // the busy part of the day
	talk         float64 // how long people talk here, against a median of 100 s between friends
	spamSeconds  float64
	reports      float64 // the share of answered spam that is reported
	local        float64 // the share of strangers from the callee's own exchange
	routes       int
	signed       bool // there is STIR
	voicemail    bool
	spam         float64 // against the wanted calls

	random      *rand.Rand
	subscribers []sipmsg.Identity
	calls       []calllog.Call
	kinds       []string // by Line
}

// A manner is how one kind of call goes.
type manner struct {
	kind                       string
	answered, median, reported float64
}

func (w *world) number(start string) sipmsg.Identity {
	for len(start) < w.digits {
		start += fmt.Sprint(w.random.IntN(10))
	}
	return sipmsg.MustParseIdentity(start)
}

func pick[T any](w *world, from ...T) T { return from[w.random.IntN(len(from))] }

func (w *world) anyone() sipmsg.Identity     { return w.number(pick(w, w.areas...)) }
func (w *world) subscriber() sipmsg.Identity { return pick(w, w.subscribers...) }
func (w *world) route() string               { return fmt.Sprint("carrier", w.random.IntN(w.routes)) }

func (w *world) neighbour(of sipmsg.Identity) sipmsg.Identity {
	return w.number(of.String()[:w.digits-4])
}

func (w *world) moment(firstDay, days int) time.Time {
	offset := time.Duration((float64(w.opens) + float64(w.hours)*w.random.Float64()) * float64(time.Hour))
	return monday.Add(time.Duration(firstDay+w.random.IntN(days))*day + offset)
}

func (w *world) seconds(median, spread float64) time.Duration {
	return time.Duration(1+median*math.Exp(spread*w.random.NormFloat64())) * time.Second
}

func (w *world) call(m manner, at time.Time, caller, callee sipmsg.Identity, route, attestation string) *calllog.Call {
	c := calllog.Call{Line: len(w.calls), Ending: sipmsg.Ending{Status: 487}}
	c.Attempt = sipmsg.Attempt{Caller: sipmsg.Caller{Identity: caller}, Callee: callee, Route: route, Time: at, Outward: m.kind == "out"}
	if w.signed {
		c.Attempt.Attestation = attestation
	}
	if w.random.Float64() < m.answered {
		c.Ending = sipmsg.Ending{Status: 200, Duration: w.seconds(m.median, 1), Reported: w.reports > 0 && w.random.Float64() < m.reported}
	} else if w.voicemail {
		c.Ending = sipmsg.Ending{Status: 200, Duration: w.seconds(10, 0.5)}
	}
	c.End = at.Add(c.Ending.Duration + 10*time.Second)
	w.calls, w.kinds = append(w.calls, c), append(w.kinds, m.kind)
	return &w.calls[c.Line]
}

func (w *world) people() {
	for range 2 * w.size {
		subscriber, friend, route, mark := w.subscriber(), w.anyone(), w.route(), pick(w, "A", "A", "")
		for range w.random.IntN(w.days / 2) {
			if w.random.IntN(3) > 0 {
				w.call(manner{"friend", 0.7, 100 * w.talk, 0.002}, w.moment(0, w.days), friend, subscriber, route, mark)
			} else {
				w.call(manner{"out", 0.7, 100 * w.talk, 0}, w.moment(0, w.days), subscriber, friend, "", "")
			}
		}
	}
	for range w.size * w.days / 3 {
		caller, callee := w.anyone(), w.subscriber()
		if w.random.Float64() < w.local {
			caller = w.neighbour(callee)
		}
		w.call(manner{"stranger", 0.5, 50 * w.talk, 0.01}, w.moment(0, w.days), caller, callee, w.route(), pick(w, "A", "A", "A", "B", "", ""))
	}
}

// service makes a caller that rings many subscribers in a short time, on each of some days.
func (w *world) service(kind string, firstDay, every, calls int, within time.Duration, mark string) sipmsg.Identity {
	number, route := w.anyone(), w.route()
	for d := firstDay; d < w.days; d += every {
		start := w.moment(d, 1)
		for range calls {
			callee, at := w.subscriber(), start.Add(time.Duration(w.random.Float64()*float64(within)))
			if w.call(manner{kind, 0.55, 28 * w.talk, 0.01}, at, number, callee, route, mark); w.random.IntN(25) == 0 {
				w.call(manner{"out", 0.9, 90, 0}, at.Add(2*time.Hour), callee, number, "", "")
			}
		}
	}
	return number
}

func (w *world) spammers(bank sipmsg.Identity) {
	gateway := w.route()
	if w.routes > 1 {
		gateway = "gateway"
	}
	send := func(kind string, at time.Time, caller, callee sipmsg.Identity, route, mark string) *calllog.Call {
		return w.call(manner{"spam " + kind, 0.3, w.spamSeconds, w.reports}, at, caller, callee, route, mark)
	}
	daily := int(w.spam * float64(w.size) / 5)
	for d := range w.days {
		dialler, walker, mark := w.anyone(), w.anyone(), pick(w, "A", "B", "C", "")
		for i := range daily {
			send("from one number", w.moment(d, 1), dialler, w.subscriber(), w.route(), mark)
			callee := w.subscriber()
			if send("as a neighbour", w.moment(d, 1), w.neighbour(callee), callee, gateway, "C"); i%2 == 0 {
				continue
			}
			if c := send("through a range", w.moment(d, 1), walker, w.neighbour(callee), w.route(), ""); w.random.IntN(4) > 0 {
				c.Ending = sipmsg.Ending{Status: 404}
			}
			if d >= w.days/2 {
				send("as the bank", w.moment(d, 1), bank, w.subscriber(), gateway, pick(w, "C", ""))
			}
		}
	}
}

func (w *world) build(seed uint64) {
	w.random = rand.New(rand.NewPCG(seed, 1))
	first := w.number(w.areas[0])
	for range w.size {
		w.subscribers = append(w.subscribers, w.neighbour(first))
	}
	w.people()
	w.service("reminder", 0, 2, w.size/15, time.Hour, "")
	w.service("alert", w.days-2, w.days, w.size/2, 5*time.Minute, "A")
	firm := w.service("firm", 0, 1, w.size/40+3, 8*time.Hour, "B")
	for range 60 { // three subscribers bear the firm a grudge
		c := w.call(manner{"grudge", 1, 5, 0}, w.moment(0, w.days), firm, pick(w, w.subscribers[:3]...), w.route(), "B")
		c.Ending.Reported = true
	}
	bank := w.service("bank", 0, 1, w.size/20+3, 8*time.Hour, "A")
	if !w.signed { // then nothing tells the bank's calls from those that forge its number
		bank = w.anyone()
	}
	w.spammers(bank)
}
