// Package stirflags gives the servers the same flags for STIR's revocation lists, and one way to
// load and reload them with the roots.
package stirflags

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// Flags holds the flags that start with -stir-crl. Its methods are given the value of -stir-roots.
type Flags struct {
	lists, signers []string
	interval       time.Duration
}

// Register adds the flags.
func (f *Flags) Register(flags *flag.FlagSet) {
	appendTo := func(values *[]string) func(string) error {
		return func(value string) error {
			*values = append(*values, value)
			return nil
		}
	}
	flags.Func("stir-crl", "believe no certificate on the revocation list at `FILE|URL`; repeatable", appendTo(&f.lists))
	flags.Func("stir-crl-signer", "besides -stir-roots, trust the certificates in `PEM` for -stir-crl; repeatable", appendTo(&f.signers))
	flags.DurationVar(&f.interval, "stir-crl-refresh", time.Hour, "fetch -stir-crl again after this `TIME`")
}

// Check refuses flags that would seem to check revocation and would not.
func (f *Flags) Check(roots string) error {
	switch {
	case len(f.lists) > 0 && roots == "":
		return errors.New("-stir-crl needs -stir-roots")
	case len(f.signers) > 0 && len(f.lists) == 0:
		return errors.New("-stir-crl-signer needs -stir-crl")
	case len(f.lists) > 0 && f.interval < time.Second:
		return fmt.Errorf("-stir-crl-refresh is %v, less than a second", f.interval)
	}
	return nil
}

// Authorities are a verifier and the revocation lists that it obeys.
type Authorities struct {
	Verifier    *stir.Verifier
	Revocations *fetch.Revocations // run it until the server ends

	roots string
}

// Load reads what the flags name. Lists are fetched through config's Source.
func (f *Flags) Load(ctx context.Context, roots string, config stir.VerifierConfig, logger *slog.Logger) (*Authorities, error) {
	a := &Authorities{roots: roots}
	if _, err := fetch.LoadRoots(roots); err != nil {
		return nil, fmt.Errorf("-stir-roots: %w", err)
	}
	var err error
	a.Revocations, err = fetch.LoadRevocations(ctx, f.lists, append([]string{roots}, f.signers...),
		fetch.RevocationsConfig{Source: config.Chains.Source, Interval: f.interval, Logger: logger})
	if err != nil {
		return nil, fmt.Errorf("-stir-crl or -stir-crl-signer: %w", err)
	}
	config.Chains.Revoked = a.Revocations.Check
	if a.Verifier, err = stir.LoadVerifier(roots, config); err != nil {
		return nil, err
	}
	return a, nil
}

// Reload reads the roots and the lists again, as on SIGHUP. What fails stays as it was.
func (a *Authorities) Reload(ctx context.Context) error {
	return errors.Join(a.Verifier.Reload(a.roots), a.Revocations.Refresh(ctx))
}
