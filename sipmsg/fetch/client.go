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

	"github.com/sipguard/sipguard/internal/setting"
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
	config Config
}

// New returns a client.
func New(config Config) (*Client, error) {
	if config.Timeout < 0 {
		return nil, errors.New("fetch: Config.Timeout is negative")
	}
	if setting.IsTypedNil(config.Resolver) || setting.IsTypedNil(config.Dialer) {
		return nil, errors.New("fetch: Config.Resolver or Config.Dialer holds a nil pointer")
	}
	config.Timeout = cmp.Or(config.Timeout, defaultTimeout)
	config.Allow = slices.Clone(config.Allow)
	if config.Resolver == nil {
		config.Resolver = net.DefaultResolver
	}
	if config.Dialer == nil {
		config.Dialer = new(net.Dialer)
	}
	return &Client{config: config}, nil
}

// Get returns the document at an HTTPS URL, whose body may have up to maxBytes.
func (c *Client) Get(ctx context.Context, url string, maxBytes int) (Document, error) {
	t, err := parseTarget(url)
	if err != nil {
		return Document{}, atURL(url, err)
	}
	deadline := time.Now().Add(c.config.Timeout)
	limited, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	doc, err := c.get(limited, t, maxBytes)
	switch {
	case err == nil:
		return doc, nil
	case ctx.Err() != nil:
		err = fmt.Errorf("fetch: %w", ctx.Err())
	case !time.Now().Before(deadline):
		err = fmt.Errorf("%w after %v", ErrTimeout, c.config.Timeout)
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

	conn := tls.Client(raw, &tls.Config{ServerName: t.host, RootCAs: c.config.TLSRoots, NextProtos: []string{"http/1.1"}})
	if err := conn.Handshake(); err != nil {
		return Document{}, failure(ErrTLS, err)
	}
	return exchange(conn, t.url, maxBytes)
}
