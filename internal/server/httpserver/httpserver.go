// Package httpserver runs the examples' HTTP servers with the time-outs and caps that a server open
// to strangers needs, and that net/http leaves off.
package httpserver

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/sipguard/sipguard/internal/server/connlimit"
)

// Config holds what is optional about a server.
type Config struct {
	// Certificate, if not nil, makes the server speak HTTPS. It is asked at each handshake.
	Certificate func() *tls.Certificate

	// MaxConns caps the open connections, as package connlimit does. The default is 2,048.
	MaxConns int

	// Logger is told, at debug level, of broken handshakes and requests.
	Logger *slog.Logger
}

// A Server has its port from [Listen] on, so that a handler can be built with the server's URL.
type Server struct {
	listener net.Listener
	http     http.Server
}

// Listen binds addr.
func Listen(addr string, config Config) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, err
	}
	logger := cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	s := &Server{
		listener: connlimit.Listener(listener, cmp.Or(config.MaxConns, 2048)),
		http: http.Server{
			ReadHeaderTimeout: 5 * time.Second,
			ReadTimeout:       20 * time.Second,
			WriteTimeout:      30 * time.Second,
			IdleTimeout:       30 * time.Second,
			MaxHeaderBytes:    16 << 10,
			HTTP2:             &http.HTTP2Config{MaxConcurrentStreams: 16},
			ErrorLog:          slog.NewLogLogger(logger.Handler(), slog.LevelDebug),
		},
	}
	if config.Certificate != nil {
		s.http.TLSConfig = &tls.Config{
			GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return config.Certificate(), nil },
		}
	}
	return s, nil
}

// Addr returns the address that the server is bound to.
func (s *Server) Addr() string {
	return s.listener.Addr().String()
}

// Serve answers requests until ctx ends. It then gives those under way a moment to finish.
func (s *Server) Serve(ctx context.Context, handler http.Handler) error {
	s.http.Handler = handler
	failed := make(chan error, 1)
	go func() {
		if s.http.TLSConfig != nil {
			failed <- s.http.ServeTLS(s.listener, "", "")
		} else {
			failed <- s.http.Serve(s.listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Second)
	defer cancel()
	err := s.http.Shutdown(grace)
	if errors.Is(err, context.DeadlineExceeded) {
		err = s.http.Close()
	}
	if ended := <-failed; !errors.Is(ended, http.ErrServerClosed) {
		return ended
	}
	return err
}
