package fetch

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/maypok86/otter/v2"
)

// ChainsConfig adjusts [Chains]. The zero value is safe.
type ChainsConfig struct {
	// Source gets the certificates. Nil means a [Client] that reaches only public addresses.
	Source Source

	// Revoked, if not nil, sees a verified chain, leaf first and root last, each time that it is
	// about to be used, and refuses it by returning an error. A revocation so takes hold at once,
	// whatever is cached. It runs in the call path: look in a list that you refresh elsewhere.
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
		setDefault("Timeout", &config.Timeout, defaultTimeout),
		setDefault("Lifetime", &config.Lifetime, time.Hour),
		setDefault("RetryAfter", &config.RetryAfter, 10*time.Second),
		setDefault("MaxBytes", &config.MaxBytes, 64<<10),
		setDefault("MaxCertificates", &config.MaxCertificates, 10),
		setDefault("MaxEntries", &config.MaxEntries, 4096),
		setDefault("MaxFetches", &config.MaxFetches, 256),
		setDefault("MaxHostFetches", &config.MaxHostFetches, 32),
	)
	if err == nil && config.Source == nil {
		config.Source, err = New(Config{Timeout: config.Timeout})
	}
	return err
}

func setDefault[T int | time.Duration](name string, field *T, value T) error {
	if *field < 0 {
		return fmt.Errorf("fetch: ChainsConfig.%s is negative", name)
	}
	*field = cmp.Or(*field, value)
	return nil
}

// Chains finds the certificate chain at an x5u URL (RFC 7515, Section 4.1.5), verifies it and
// remembers the result. It is safe for concurrent use.
type Chains struct {
	config ChainsConfig
	roots  *x509.CertPool

	// Failures have a cache of their own, so that a flood of bad URLs pushes out no good chain.
	verified, failed *otter.Cache[string, outcome]

	flights flights
}

// NewChains returns a cache of the chains that lead to roots. Nothing fetched ever becomes a root.
func NewChains(roots *x509.CertPool, config ChainsConfig) (*Chains, error) {
	// To package x509, nil means every authority of the web.
	if roots == nil {
		return nil, errors.New("fetch: the roots are nil: name the authorities that you trust")
	}
	if err := config.complete(); err != nil {
		return nil, err
	}
	// With no expiry of its own and this executor, a cache starts no goroutine.
	options := otter.Options[string, outcome]{MaximumSize: config.MaxEntries, Executor: func(task func()) { task() }}
	return &Chains{
		config:   config,
		roots:    roots.Clone(),
		verified: otter.Must(&options),
		failed:   otter.Must(&options),
		flights:  flights{limit: config.MaxFetches, hostLimit: config.MaxHostFetches},
	}, nil
}

// Get returns the chain at x5u, leaf first and root last, if it is valid at the time now. The
// caller must not change it. The URL may serve PEM, leaf first, or one certificate in DER.
//
// Calls for one URL share one fetch. If ctx ends, Get returns at once, and the fetch goes on
// until Timeout at most, for the sake of the next call.
func (c *Chains) Get(ctx context.Context, x5u string, now time.Time) ([]*x509.Certificate, error) {
	o, ok := c.remembered(x5u, now)
	if !ok {
		o = c.await(ctx, x5u, now)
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

func (c *Chains) remembered(x5u string, now time.Time) (outcome, bool) {
	if o, ok := c.verified.GetIfPresent(x5u); ok && o.holdsAt(now) {
		return o, true
	}
	o, ok := c.failed.GetIfPresent(x5u)
	return o, ok && o.holdsAt(now)
}

func (c *Chains) await(ctx context.Context, x5u string, now time.Time) outcome {
	t, err := parseTarget(x5u)
	if err != nil {
		return outcome{err: atURL(x5u, err)}
	}
	x5u = strings.Clone(x5u)
	o, err := c.flights.share(ctx, x5u, fmt.Sprintf("%s:%d", t.host, t.port), func(ctx context.Context) outcome {
		return c.refresh(ctx, x5u, now)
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

func (c *Chains) refresh(ctx context.Context, x5u string, now time.Time) outcome {
	// Another fetch may have ended since the caller looked.
	if o, ok := c.remembered(x5u, now); ok {
		return o
	}
	started := time.Now()
	chain, err := c.load(ctx, x5u, now)
	if err == nil {
		o := trusted(chain, now.Add(c.config.Lifetime))
		c.verified.Set(x5u, o)
		return o
	}
	o := outcome{err: err, from: now.Add(-c.config.RetryAfter), until: now.Add(time.Since(started) + c.config.RetryAfter)}
	if !errors.Is(err, ErrBusy) {
		c.failed.Set(x5u, o)
	}
	return o
}

func (c *Chains) load(ctx context.Context, x5u string, now time.Time) ([]*x509.Certificate, error) {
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
		certs, err = verifyPath(certs, c.roots, now)
	}
	if err != nil {
		return nil, atURL(x5u, err)
	}
	return certs, nil
}
