package datagram

import (
	"net/netip"
	"sync"
	"sync/atomic"
	"time"
)

// patience is how often a reader is looked at. One that is found twice in the same task is replaced.
// Each look wakes two threads, so at 3 ms looking would cost more than the calls do.
const patience = 25 * time.Millisecond

// A Handler takes one datagram, which it may read until it returns or calls [Reader.Run].
type Handler func(r *Reader, data []byte, source netip.AddrPort)

// A Reader is the goroutine whose turn it is to read a socket.
type Reader struct {
	*shift
	replaced bool
}

// A shift is what the readers of one socket hand to one another.
type shift struct {
	socket  *Socket
	handle  Handler
	readers sync.WaitGroup
	failed  chan error

	task   atomic.Uint64 // odd while the reader is inside Run
	asleep atomic.Bool
	wake   chan struct{}
}

// Serve gives each datagram to handle, in order and with no goroutine for each. It returns the
// socket's error after calling stopping, once every handler has returned.
func (s *Socket) Serve(handle Handler, stopping func()) error {
	sh := &shift{socket: s, handle: handle, failed: make(chan error, 1), wake: make(chan struct{}, 1)}
	sh.readers.Go(sh.read)
	err := sh.watch()
	stopping()
	sh.readers.Wait()
	return err
}

func (sh *shift) read() {
	for r := (&Reader{shift: sh}); !r.replaced; {
		data, source, err := sh.socket.read()
		if err != nil {
			sh.failed <- err
			return
		}
		sh.handle(r, data, source)
	}
	sh.socket.Flush()
}

// Run runs a task that is nearly always quick, but might wait. If it does, another goroutine takes
// over the socket, and this one ends when its handler returns. That happens at once if the task
// gives up its turn. A handler may call Run once.
func (r *Reader) Run(task func(Turn)) {
	number := r.task.Add(1)
	if r.asleep.Load() && r.asleep.CompareAndSwap(true, false) {
		r.wake <- struct{}{}
	}
	task(Turn{r.shift, number})
	r.replaced = !r.task.CompareAndSwap(number, number+1)
}

// A Turn is one task's hold on the socket. The zero value holds nothing.
type Turn struct {
	shift  *shift
	number uint64
}

// GiveUp has another goroutine take over the socket, unless the task has ended.
func (t Turn) GiveUp() {
	if t.shift != nil && t.shift.task.CompareAndSwap(t.number, t.number+1) {
		t.shift.readers.Go(t.shift.read)
	}
}

// watch replaces a reader that waits. It sleeps while no tasks come.
func (sh *shift) watch() error {
	ticker := time.NewTicker(patience)
	defer ticker.Stop()
	for seen := uint64(0); ; {
		select {
		case err := <-sh.failed:
			return err
		case <-sh.wake:
			ticker.Reset(patience)
		case <-ticker.C:
		}
		switch number := sh.task.Load(); {
		case number != seen:
			seen = number
		case number%2 == 0:
			// A task that began just now may not have seen that we sleep.
			if sh.asleep.Store(true); sh.task.Load() == seen {
				ticker.Stop()
			}
		default:
			Turn{sh, number}.GiveUp()
		}
	}
}
