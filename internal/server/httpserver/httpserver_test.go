package httpserver_test

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestIdleConnectionsCannotExhaustTheServer(t *testing.T) {
	const limit, idlers = 8, 100
	ca := siptest.NewCA()
	cert := ca.TLS("127.0.0.1")
	server, err := httpserver.Listen("127.0.0.1:0", httpserver.Config{MaxConns: limit, Certificate: func() *tls.Certificate { return &cert }})
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- server.Serve(ctx, http.NotFoundHandler()) }()

	idle := make([]net.Conn, idlers)
	for i := range idle {
		idle[i], err = net.Dial("tcp", server.Addr())
		require.NoError(t, err)
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: ca.Pool()}}}
	res, err := client.Get("https://" + server.Addr())
	require.NoError(t, err)
	require.NoError(t, res.Body.Close())
	assert.Equal(t, http.StatusNotFound, res.StatusCode)

	// The client got a place because the oldest were closed, not because there was no cap. The
	// server's own time-out would close them too, but only after this deadline.
	for _, conn := range idle[:idlers-limit] {
		require.NoError(t, conn.SetReadDeadline(time.Now().Add(2*time.Second)))
		_, err := conn.Read(make([]byte, 1))
		require.ErrorIs(t, err, io.EOF)
	}
	for _, conn := range idle {
		require.NoError(t, conn.Close())
	}
	stop()
	assert.NoError(t, <-ended)
}
