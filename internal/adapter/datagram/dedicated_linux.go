package datagram

import (
	"errors"
	"net"
	"os"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/net/ipv4"
)

const (
	dontWait = syscall.MSG_DONTWAIT

	// Traffic is dense while denseReads reads take less than denseSpan.
	denseReads = 32
	denseSpan  = 64 * time.Millisecond

	// yieldInterval is less than the 10 ms after which Go takes the processor from a goroutine that
	// has not yielded, and then looks for more such goroutines sixty times in a row.
	yieldInterval = 7 * time.Millisecond

	// longestBlock is how long a read waits in the kernel before it turns to Go's poller.
	longestBlock = 8 * time.Millisecond
)

// A dedicated socket is one that Go's poller does not watch. Under dense traffic its reader waits in
// the kernel, as a C program would: each wait through the poller wakes two more threads, which
// costs more than refusing a call does. A quiet socket is cheaper to wait for through the poller,
// so for that long it joins an epoll set that the poller does watch.
type dedicated struct {
	*net.UDPConn // closed: package ipv4 wants its methods, and calls only SyscallConn
	batches      *ipv4.PacketConn

	socket, set       *os.File
	rawSocket, rawSet syscall.RawConn

	// Only the reader touches these.
	reads            int
	dense            bool
	backlog          bool // the last read had no room to spare
	counted, yielded time.Time
}

// dedicate takes over conn's socket, and closes conn. After an error conn is as it was.
func dedicate(conn *net.UDPConn) (batcher, error) {
	set, err := syscall.EpollCreate1(syscall.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	err = syscall.SetNonblock(set, true) // which has NewFile give it to the poller
	d := &dedicated{UDPConn: conn, set: os.NewFile(uintptr(set), "epoll")}
	if err = errors.Join(err, d.set.SetReadDeadline(time.Time{})); err == nil {
		d.socket, err = blockingCopy(conn)
	}
	if err != nil {
		return nil, errors.Join(err, d.set.Close())
	}
	// These fail only for a nil file or a closed connection.
	d.rawSocket, _ = d.socket.SyscallConn()
	d.rawSet, _ = d.set.SyscallConn()
	_ = conn.Close()
	d.batches = ipv4.NewPacketConn(d)
	return d, nil
}

func blockingCopy(conn *net.UDPConn) (file *os.File, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	closed := raw.Control(func(fd uintptr) {
		timeout := syscall.NsecToTimeval(int64(longestBlock))
		if err = syscall.SetsockoptTimeval(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVTIMEO, &timeout); err != nil {
			return
		}
		copied, _, errno := syscall.Syscall(syscall.SYS_FCNTL, fd, syscall.F_DUPFD_CLOEXEC, 0)
		if errno != 0 {
			err = errno
		} else if err = syscall.SetNonblock(int(copied), false); err != nil {
			err = errors.Join(err, syscall.Close(int(copied)))
		} else {
			file = os.NewFile(copied, "udp")
		}
	})
	return file, errors.Join(err, closed)
}

func (d *dedicated) ReadBatch(in []ipv4.Message, _ int) (int, error) {
	now := time.Now()
	if d.reads++; d.reads == denseReads {
		d.reads, d.dense, d.counted = 0, now.Sub(d.counted) < denseSpan, now
	}
	if d.dense && now.Sub(d.yielded) > yieldInterval {
		runtime.Gosched()
		d.yielded = time.Now() // on busy processors, that may be more than an interval later
	}
	n, err := d.batches.ReadBatch(in, syscall.MSG_WAITFORONE)
	d.backlog = n == len(in)
	return n, err
}

func (d *dedicated) WriteBatch(out []ipv4.Message, flags int) (int, error) {
	return d.batches.WriteBatch(out, flags)
}

// Close ends a read within longestBlock.
func (d *dedicated) Close() error { return errors.Join(d.socket.Close(), d.set.Close()) }

func (d *dedicated) SyscallConn() (syscall.RawConn, error) { return waiter{d.rawSocket, d}, nil }

// A waiter is the socket as package ipv4 reads it.
type waiter struct {
	syscall.RawConn
	socket *dedicated
}

func (w waiter) Read(read func(fd uintptr) bool) error {
	// The file gives an error where read has timed out, since it cannot wait itself. A backlog must not
	// go through the poller, which on busy processors is asked only every 10 ms.
	for d := w.socket; ; d.dense, d.backlog = false, false {
		if !d.dense && !d.backlog && d.poll() != nil {
			return net.ErrClosed
		}
		if w.RawConn.Read(read) == nil {
			return nil
		}
	}
}

// poll waits through Go's poller until the socket may have a datagram. It fails only once closed.
func (d *dedicated) poll() (err error) {
	closed := d.rawSocket.Control(func(socket uintptr) {
		joined := false
		err = d.rawSet.Read(func(set uintptr) (done bool) {
			if joined {
				_ = syscall.EpollCtl(int(set), syscall.EPOLL_CTL_DEL, int(socket), nil) // it is in the set
				return true
			}
			// If the kernel has no room for that, the read waits by itself.
			joined = syscall.EpollCtl(int(set), syscall.EPOLL_CTL_ADD, int(socket), &syscall.EpollEvent{Events: syscall.EPOLLIN}) == nil
			return !joined
		})
	})
	return errors.Join(err, closed)
}
