package sipgowire

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"
)

const (
	// writeTimeout ends a connection whose peer has stopped reading. sipgo would wait for ever.
	writeTimeout = 10 * time.Second

	// writeGrace lets a write finish when its context ends, since others may share the connection.
	writeGrace = 250 * time.Millisecond
)

var errNotReading = errors.New("the peer has stopped reading")

// A transaction is sipgo's, with our own timers if its request is a datagram that sipgo finds too large.
type transaction struct {
	*sip.ClientTx
	req       *sip.Request
	onTimeout func()

	proceeding     bool
	resend, expiry <-chan time.Time
	interval       time.Duration
}

// begin writes the request.
func (t *transaction) begin(ctx context.Context) error {
	if sip.IsReliable(t.req.Transport()) {
		return bounded(ctx, t.Connection(), t.Init)
	}
	err := t.Init()
	if !errors.Is(err, sip.ErrUDPMTUCongestion) {
		return err
	}
	// The transaction is ready for responses, and has started no timer.
	t.interval, t.resend, t.expiry = sip.T1, time.After(sip.T1), time.After(sip.Timer_B)
	return writeLarge(t.Connection(), t.req)
}

// bounded closes the connection if a write takes too long.
func bounded(ctx context.Context, conn sip.Connection, write func() error) error {
	limit, cancel := context.WithTimeout(context.WithoutCancel(ctx), writeTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(writeGrace, cancel) })()
	keepOpen := context.AfterFunc(limit, func() { _ = conn.Close() })
	if err := write(); keepOpen() {
		return err
	}
	return errors.Join(ctx.Err(), errNotReading)
}

// await returns the final response.
func (t *transaction) await(ctx context.Context) (*sip.Response, error) {
	for {
		select {
		case res := <-t.Responses():
			if !res.IsProvisional() {
				return res, nil
			}
			if t.proceeding = true; t.req.IsInvite() {
				t.resend, t.expiry = nil, nil
			}
		case <-t.resend: // RFC 3261, Sections 17.1.1.2 and 17.1.2.2
			if t.interval *= 2; !t.req.IsInvite() {
				t.interval = min(t.interval, sip.T2)
			}
			t.resend = time.After(t.interval)
			if err := writeLarge(t.Connection(), t.req); err != nil {
				return nil, err
			}
		case <-t.expiry:
			if t.onTimeout != nil {
				t.onTimeout()
			}
			return nil, sip.ErrTransactionTimeout
		case <-t.Done():
			// sipgo may close a transaction before it has noted why.
			return nil, cmp.Or(t.Err(), sip.ErrTransactionTerminated)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// writeLarge sends a datagram that is past sipgo's limit, which only a global could raise. sipgo
// keeps the address that it has resolved to itself, so it is made to write a blank there,
// through a socket that puts the real one in its place.
func writeLarge(conn sip.Connection, req *sip.Request) error {
	udp, ok := conn.(*sip.UDPConnection)
	if !ok {
		return sip.ErrUDPMTUCongestion
	}
	return (&sip.UDPConnection{PacketConn: substitute{udp.PacketConn, []byte(req.String())}}).WriteMsg(blank{req})
}

type blank struct{ *sip.Request }

func (blank) StringWrite(w io.StringWriter) { _, _ = w.WriteString(" ") }

type substitute struct {
	net.PacketConn
	data []byte
}

func (s substitute) WriteTo(blank []byte, addr net.Addr) (int, error) {
	_, err := s.PacketConn.WriteTo(s.data, addr)
	return len(blank), err
}
