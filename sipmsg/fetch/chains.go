package fetch

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
)

// ChainsConfig adjusts [Chains]. The zero value is safe.
type ChainsConfig struct {
	// Source gets the certificates. Nil means a [Client] that reaches only public addresses.
	Source Source

	// Revoked, if not nil, sees a verified chain, leaf first and root last, each time that it is
	// about to be used, and refuses it by returning an error. A revocation so takes hold at once,
	// whatever is cached. It runs in the call path: look in a list that you refresh elsewhere,
	// as [Revocations.Check] does.
	Revoked func(ctx context.Context, chain []*x509.Certificate) error

	Timeout    time.Duration // for one fetch, besides any that Source has; default 5 s
	Lifetime   time.Duration // how long a chain is remembered; default 1 hour
	RetryAfter time.Duration // how long a failure is remembered; default 10 s

	MaxBytes        int // of what an x5u returns; default 64 KiB
	MaxCertificates int // in what an x5u returns; default 10
	MaxEntries      int // chains remembered, and as many failures; default 4,096
	MaxFetches      int // under way at once; one more ends the oldest; default 256
	MaxHostFetches  int // under way at once from one host and port; one more is refused; default 32
}

func (config *ChainsConfig) complete() error {
	err := errors.Join(
		setting.Default(&config.Timeout, "fetch: ChainsConfig.Timeout", defaultTimeout),
		setting.Default(&config.Lifetime, "fetch: ChainsConfig.Lifetime", time.Hour),
		setting.Default(&config.RetryAfter, "fetch: ChainsConfig.RetryAfter", 10*time.Second),
		setting.Default(&config.MaxBytes, "fetch: ChainsConfig.MaxBytes", 64<<10),
		setting.Default(&config.MaxCertificates, "fetch: ChainsConfig.MaxCertificates", 10),
		setting.Default(&config.MaxEntries, "fetch: ChainsConfig.MaxEntries", 4096),
		setting.Default(&config.MaxFetches, "fetch: ChainsConfig.MaxFetches", 256),
		setting.Default(&config.MaxHostFetches, "fetch: ChainsConfig.MaxHostFetches", 32),
	)
	if setting.IsTypedNil(config.Source) {
		return errors.New("fetch: ChainsConfig.Source holds a nil pointer")
	}
	if err == nil && config.Source == nil {
		config.Source, err = New(Config{Timeout: config.Timeout})
	}
	return err
}

// Chains finds the certificate chain at an x5u URL (RFC 7515, Section 4.1.5), verifies it and
// remembers the result. It is safe for concurrent use.
type Chains struct {
	config  ChainsConfig
	current atomic.Pointer[memory]
}

// NewChains returns a cache of the chains that lead to roots. Nothing fetched ever becomes a root.
func NewChains(roots *x509.CertPool, config ChainsConfig) (*Chains, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	c := &Chains{config: config}
	if err := c.SetRoots(roots); err != nil {
		return nil, err
	}
	return c, nil
}

// SetRoots replaces the roots, since authorities join and leave while calls go on. If they have
// changed, every chain is fetched and verified anew.
func (c *Chains) SetRoots(roots *x509.CertPool) error {
	// To package x509, nil means every authority of the web.
	if roots == nil {
		return errors.New("fetch: the roots are nil: name the authorities that you trust")
	}
	if m := c.current.Load(); m == nil || !m.roots.Equal(roots) {
		c.current.Store(newMemory(roots.Clone(), c.config))
	}
	return nil
}

// Get returns the chain at x5u, leaf first and root last, if it is valid at the time now. The
// caller must not change it. The URL may serve PEM, in any order, or one certificate in DER.
//
// Calls for one URL share one fetch. If ctx ends, Get returns at once, and the fetch goes on
// until Timeout at most, for the sake of the next call.
func (c *Chains) Get(ctx context.Context, x5u string, now time.Time) ([]*x509.Certificate, error) {
	x5u, _, _ = strings.Cut(x5u, "#") // a fragment never reaches the server
	m := c.current.Load()
	o, ok := m.recall(x5u, now)
	if !ok {
		o = c.await(ctx, m, x5u, now)
	}
	if o.err != nil {
		return nil, o.err
	}
	if c.config.Revoked != nil {
		if err := c.config.Revoked(ctx, o.chain); err != nil {
			return nil, atURL(x5u, fmt.Errorf("%w: %w", ErrRevoked, err))
		}
	}
	return o.chain, nil
}

func (c *Chains) await(ctx context.Context, m *memory, x5u string, now time.Time) outcome {
	t, err := parseTarget(x5u)
	if err != nil {
		return outcome{err: atURL(x5u, err)}
	}
	key := t.canonical()
	if o, ok := m.recall(key, now); ok && o.err == nil {
		return o
	}
	x5u = strings.Clone(x5u)
	o, err := m.flights.share(ctx, x5u, fmt.Sprintf("%s:%d", t.host, t.port), func(ctx context.Context) outcome {
		return c.refresh(ctx, m, x5u, key, now)
	})
	if err != nil {
		return outcome{err: atURL(x5u, err)}
	}
	// The fetch may have been started by a call with an earlier time.
	if o.err == nil && !trusted(o.chain, now).holdsAt(now) {
		return outcome{err: atURL(x5u, fmt.Errorf("%w: not valid at %s", ErrUntrusted, now.UTC().Format(time.RFC3339)))}
	}
	return o
}

func (c *Chains) refresh(ctx context.Context, m *memory, x5u, key string, now time.Time) outcome {
	// Another fetch may have ended since the caller looked.
	if o, ok := m.recall(x5u, now); ok {
		return o
	}
	started := time.Now()
	chain, err := c.load(ctx, x5u, m.roots, now)
	if err == nil {
		o := trusted(chain, now.Add(c.config.Lifetime))
		m.keep(key, o)
		return o
	}
	o := outcome{err: err, from: now.Add(-c.config.RetryAfter), until: now.Add(time.Since(started) + c.config.RetryAfter)}
	if !errors.Is(err, ErrBusy) {
		m.failed.Set(x5u, o) // as it was spelt, lest a spelling that a server refuses spoil the others
	}
	return o
}

func (c *Chains) load(ctx context.Context, x5u string, roots *x509.CertPool, now time.Time) ([]*x509.Certificate, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, c.config.Timeout, fmt.Errorf("%w after %v", ErrTimeout, c.config.Timeout))
	defer cancel()
	doc, err := c.config.Source.Get(ctx, x5u, c.config.MaxBytes)
	if err != nil && ctx.Err() != nil {
		return nil, atURL(x5u, context.Cause(ctx))
	}
	if err != nil {
		return nil, err
	}
	certs, err := parseChain(doc.Body, c.config.MaxCertificates)
	if err == nil {
		certs, err = verifyPath(certs, roots, now)
	}
	if err != nil {
		return nil, atURL(x5u, err)
	}
	return certs, nil
}
