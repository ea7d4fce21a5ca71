package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sipguard/sipguard/internal/server/httpserver"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// A stage is what one scene plays on. All that it starts ends with the scene.
type stage struct {
	ladder
	ca      *siptest.CA
	out     string
	servers errgroup.Group
	wire    wire
}

func perform(ctx context.Context, sc scene, out string) (ladder string, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	s := &stage{ca: siptest.NewCA(), out: out}
	err = sc.play(ctx, s)
	cancel()
	err = errors.Join(err, s.servers.Wait())
	return s.draw(), err
}

// save keeps a file if the tour was given -out.
func (s *stage) save(name string, data []byte) error {
	if s.out == "" {
		return nil
	}
	return os.WriteFile(filepath.Join(s.out, name), data, 0o600)
}

// A site is a party's HTTPS server, with a certificate from the stage's CA.
type site struct {
	url    string
	stage  *stage
	server *httpserver.Server
}

func (s *stage) site() (*site, error) {
	cert := s.ca.TLS("127.0.0.1")
	server, err := httpserver.Listen("127.0.0.1:0", httpserver.Config{Certificate: func() *tls.Certificate { return &cert }})
	if err != nil {
		return nil, err
	}
	return &site{url: "https://" + server.Addr(), stage: s, server: server}, nil
}

// serve starts the site, and draws each request as an arrow from visitor to owner.
func (w *site) serve(ctx context.Context, visitor, owner string, handler http.Handler) {
	w.stage.servers.Go(func() error {
		return w.server.Serve(ctx, http.HandlerFunc(func(res http.ResponseWriter, req *http.Request) {
			w.stage.arrow(visitor, owner, fmt.Sprintf("HTTPS %s %s", req.Method, req.URL.Path))
			handler.ServeHTTP(res, req)
		}))
	})
}
