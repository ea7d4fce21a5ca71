package datagram

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The bursts make a dedicated socket wait in the kernel, and the pauses send it back to the poller.
func TestSocketEchoesInOrderAtAnyPaceAndFreesItsPort(t *testing.T) {
	for _, dedicated := range []bool{false, true} {
		for _, lastPause := range []time.Duration{0, 50 * time.Millisecond} {
			t.Run(fmt.Sprint("dedicated ", dedicated, ", closed after ", lastPause), func(t *testing.T) {
				conn, err := net.ListenPacket("udp", "127.0.0.1:0")
				require.NoError(t, err)
				s, ended := New(conn), make(chan error)
				if dedicated {
					s.Dedicate()
				}
				go func() {
					ended <- s.Serve(func(_ *Reader, data []byte, source netip.AddrPort) { s.Send(data, source) }, func() {})
				}()

				peer, err := net.Dial("udp", conn.LocalAddr().String())
				require.NoError(t, err)
				defer func() { require.NoError(t, peer.Close()) }()
				require.NoError(t, peer.SetReadDeadline(time.Now().Add(time.Minute)))
				for _, pause := range []time.Duration{50 * time.Millisecond, 50 * time.Millisecond, lastPause} {
					for round := range 200 {
						echo(t, peer, 1+round%(batchSize+4))
					}
					time.Sleep(pause)
				}

				require.NoError(t, s.Close())
				require.ErrorIs(t, <-ended, net.ErrClosed)
				again, err := net.ListenPacket("udp", conn.LocalAddr().String())
				require.NoError(t, err)
				require.NoError(t, again.Close())
			})
		}
	}
}

func echo(t *testing.T, peer net.Conn, count int) {
	for i := range count {
		_, err := peer.Write([]byte(strconv.Itoa(i)))
		require.NoError(t, err)
	}
	for i := range count {
		buf := make([]byte, 8)
		n, err := peer.Read(buf)
		require.NoError(t, err)
		require.Equal(t, strconv.Itoa(i), string(buf[:n]))
	}
}
