package proxy

import (
	"cmp"
	"context"
	"net"
	"net/url"
	"strconv"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"github.com/sipguard/sipguard/internal/adapter/intake"
)

// upgrade makes a WebSocket of a connection to a hop that asks for one (RFC 7118).
func upgrade(ctx context.Context, conn net.Conn, to intake.Flow) (net.Conn, error) {
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })() // an error means that it is closed
	host := net.JoinHostPort(cmp.Or(to.Name, to.Addr.Addr().String()), strconv.Itoa(int(to.Addr.Port())))
	if _, _, err := (ws.Dialer{Protocols: []string{"sip"}}).Upgrade(conn, &url.URL{Scheme: "ws", Host: host}); err != nil {
		return nil, err
	}
	return &webSocket{Conn: conn}, nil
}

// A webSocket sends each write as one frame, and reads frames as a stream.
type webSocket struct {
	net.Conn
	unread []byte
}

func (w *webSocket) Read(buf []byte) (n int, err error) {
	for len(w.unread) == 0 {
		if w.unread, _, err = wsutil.ReadServerData(w.Conn); err != nil {
			return 0, err
		}
	}
	n = copy(buf, w.unread)
	w.unread = w.unread[n:]
	return n, nil
}

func (w *webSocket) Write(message []byte) (int, error) {
	frame, err := ws.CompileFrame(ws.MaskFrame(ws.NewTextFrame(message)))
	if err == nil {
		_, err = w.Conn.Write(frame) // in one piece, since the reader writes too, to answer pings
	}
	return len(message), err
}
