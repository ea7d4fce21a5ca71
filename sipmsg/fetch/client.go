package fetch

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

const defaultTimeout = 5 * time.Second

// Config adjusts a [Client]. The zero value is safe.
type Config struct {
	// Allow names networks that may be reached although they are not public, such as that of
	// your own certificate repository. Every caller can then make you connect to them.
	Allow sipmsg.Networks

	// TLSRoots vouch for HTTPS servers, not for signatures. Nil means the system's roots.
	TLSRoots *x509.CertPool

	// Timeout covers a whole fetch, from the look-up to the last byte. The default is 5 s.
	Timeout time.Duration

	// Resolver and Dialer replace those of package net.
	Resolver Resolver
	Dialer   Dialer
}

// A Client is the [Source] that uses the network. Each fetch has a connection of its own, so
// nothing stays open for a stranger and there is nothing to close. It is safe for concurrent use.
type Client struct {
	cfg Config
}

// New returns a client.
func New(cfg Config) (*Client, error) {
	if cfg.Timeout < 0 {
		return nil, errors.New("fetch: Config.Timeout is negative")
	}
	cfg.Timeout = cmp.Or(cfg.Timeout, defaultTimeout)
	cfg.Allow = slices.Clone(cfg.Allow)
	if cfg.Resolver == nil {
		cfg.Resolver = net.DefaultResolver
	}
	if cfg.Dialer == nil {
		cfg.Dialer = new(net.Dialer)
	}
	return &Client{cfg: cfg}, nil
}

// Get returns the document at an HTTPS URL, whose body may have up to maxBytes.
func (c *Client) Get(ctx context.Context, url string, maxBytes int) (Document, error) {
	t, err := parseTarget(url)
	if err != nil {
		return Document{}, atURL(url, err)
	}
	deadline := time.Now().Add(c.cfg.Timeout)
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	doc, err := c.get(limited, t, maxBytes)
	switch {
	case err == nil:
		return doc, nil
	case ctx.Err() != nil:
		err = fmt.Errorf("fetch: %w", ctx.Err())
	case !time.Now().Before(deadline):
		err = fmt.Errorf("%w after %v", ErrTimeout, c.cfg.Timeout)
	}
	return Document{}, atURL(url, err)
}

// get does without http.Transport, which goes on dialling after its request has been cancelled
// and so would let a flood pile up sockets.
func (c *Client) get(ctx context.Context, t target, maxBytes int) (Document, error) {
	raw, err := c.dial(ctx, t)
	if err != nil {
		return Document{}, err
	}
	hangUp := func() { _ = raw.Close() }
	defer hangUp()
	defer context.AfterFunc(ctx, hangUp)()

	conn := tls.Client(raw, &tls.Config{ServerName: t.host, RootCAs: c.cfg.TLSRoots, NextProtos: []string{"http/1.1"}})
	if err := conn.Handshake(); err != nil {
		return Document{}, failure(ErrTLS, err)
	}
	return exchange(conn, t.url, maxBytes)
}
