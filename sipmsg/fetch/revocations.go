package fetch

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
)

// errSignerAway marks a list that may be good, but whose signer's certificate could not be fetched.
var errSignerAway = errors.New("the certificate that it names cannot be had")

// RevocationsConfig adjusts [Revocations]. The zero value is safe.
type RevocationsConfig struct {
	// Source gets the lists that are at URLs. Nil means a [Client] that reaches only public addresses.
	Source Source

	// Interval is how often [Revocations.Run] fetches a list. The default is an hour. A list that
	// has failed or is stale is tried each minute, and a file is read within seconds of a change.
	Interval time.Duration

	// Logger hears of lists that change, fail or grow stale. Nil means no log.
	Logger *slog.Logger

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

// Revocations holds certificate revocation lists (RFC 5280, Section 5), direct or indirect. Give
// its Check to [ChainsConfig.Revoked], and keep [Revocations.Run] running. It never follows the URL
// that a caller's certificate names. It is safe for concurrent use.
//
// A list that is stale, or cannot be refreshed, goes on revoking what it names and nothing else.
type Revocations struct {
	config  RevocationsConfig
	signers []string
	lists   []*location

	refreshing sync.Mutex
}

// LoadRevocations reads the lists, each a file or an HTTPS URL with PEM or DER. Signers are files
// of certificates: a list must be signed by one of them, or by a certificate for signing CRLs that
// leads to one. Any such list may revoke the certificates of any issuer.
//
// A file that is wrong is an error. A server that fails is only logged and tried again, so that it
// cannot keep yours from starting.
func LoadRevocations(ctx context.Context, lists, signers []string, config RevocationsConfig) (*Revocations, error) {
	if err := config.complete(); err != nil {
		return nil, err
	}
	r := &Revocations{config: config, signers: slices.Clone(signers)}
	if _, err := r.loadSigners(); err != nil {
		return nil, err
	}
	for _, name := range lists {
		l, err := newLocation(name)
		if err != nil {
			return nil, err
		}
		if err := r.refresh(ctx, l); err != nil && !l.isURL && !errors.Is(err, errSignerAway) {
			return nil, err
		}
		r.lists = append(r.lists, l)
	}
	return r, nil
}

func (config *RevocationsConfig) complete() (err error) {
	if err := setting.Default(&config.Interval, "fetch: RevocationsConfig.Interval", time.Hour); err != nil {
		return err
	}
	if setting.IsTypedNil(config.Source) {
		return errors.New("fetch: RevocationsConfig.Source holds a nil pointer")
	}
	if config.Source == nil {
		config.Source, err = New(Config{Timeout: crlTimeout})
	}
	if config.Now == nil {
		config.Now = time.Now
	}
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	return err
}

// loadSigners reads the files anew each time, since they change as the roots do.
func (r *Revocations) loadSigners() (trusted []*x509.Certificate, err error) {
	if len(r.signers) == 0 {
		return nil, errors.New("fetch: no signers of CRLs are named")
	}
	for _, path := range r.signers {
		certs, err := loadCertificates(path)
		if err != nil {
			return nil, err
		}
		trusted = append(trusted, certs...)
	}
	return trusted, nil
}

// Check returns an error if a list names both the issuer and the serial number of any certificate
// in the chain. It only looks in memory.
func (r *Revocations) Check(_ context.Context, chain []*x509.Certificate) error {
	for _, l := range r.lists {
		held := l.held.Load()
		if i := slices.IndexFunc(chain, held.revokes); i >= 0 {
			return fmt.Errorf("%.64q, serial number %x, is on the list at %s", chain[i].Subject.CommonName, chain[i].SerialNumber, l.name)
		}
	}
	return nil
}

// Refresh reads every list now. One that fails stays as it was.
func (r *Revocations) Refresh(ctx context.Context) (err error) {
	for _, l := range r.lists {
		err = errors.Join(err, r.refresh(ctx, l))
	}
	return err
}

// Run keeps the lists fresh until ctx ends.
func (r *Revocations) Run(ctx context.Context) {
	ticker := time.NewTicker(min(r.config.Interval, filePoll))
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		for _, l := range r.lists {
			if r.isDue(l) {
				_ = r.refresh(ctx, l) // it is logged, and Status shows it
			}
		}
	}
}

// A RevocationStats is the state of [Revocations], for metrics.
type RevocationStats struct {
	_ [0]func() // not comparable, so that it can grow

	Revoked int `json:"revoked"` // certificates, on all lists
	Stale   int `json:"stale"`   // lists that are past their next update, or have never been read
	Failing int `json:"failing"` // lists whose last refresh failed
}

// Stats returns the present state.
func (r *Revocations) Stats() (s RevocationStats) {
	now := r.config.Now()
	for _, l := range r.lists {
		held := l.held.Load()
		if s.Revoked += held.entries; held.issuers == nil || held.staleAt(now) {
			s.Stale++
		}
		if l.failing.Load() {
			s.Failing++
		}
	}
	return s
}
