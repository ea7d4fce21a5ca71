package main

import (
	"crypto/x509"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
	"github.com/sipguard/sipguard/vipr"
)

// keys are what the flags give to verify with. Each is nil if its flag is absent.
type keys struct {
	cards     *jwscard.Verifier
	passports *stir.Verifier
	hasRoots  bool

	tickets *vipr.Keyring
	peer    string
}

func loadKeys(opts options) (k keys, err error) {
	now := func() time.Time { return opts.now }
	k = keys{hasRoots: opts.roots != "", peer: strings.TrimSuffix(opts.peer, ".")}
	if opts.viprKeys != "" {
		if k.tickets, err = vipr.LoadKeyring(opts.viprKeys, vipr.KeyringConfig{Now: now}); err != nil {
			return keys{}, fmt.Errorf("-vipr-keys: %w", err)
		}
	}
	roots := x509.NewCertPool()
	if k.hasRoots {
		if roots, err = fetch.LoadRoots(opts.roots); err != nil {
			return keys{}, fmt.Errorf("-roots: %w", err)
		}
	}
	if opts.cert == "" {
		return k, nil
	}
	served, err := os.ReadFile(opts.cert)
	if err != nil {
		return keys{}, fmt.Errorf("-cert: %w", err)
	}
	// With no roots, the leaf stands in for one, so that the signature at least is checked. The
	// result is never called verified. A broken file is a finding about the x5u, made later.
	if certs, err := textfile.Certificates(served); err == nil && !k.hasRoots {
		roots.AddCert(certs[0])
	}
	offline := fetch.ChainsConfig{Source: fetch.Fixed(served)}
	if k.cards, err = jwscard.NewVerifier(roots, jwscard.VerifierConfig{Chains: offline, Now: now}); err != nil {
		return keys{}, err
	}
	k.passports, err = stir.NewVerifier(roots, stir.VerifierConfig{Chains: offline, Now: now})
	return k, err
}

// A signature is how far the check of a card or a PASSporT has come.
type signature struct {
	Verified bool   `json:"verified"`
	Signer   string `json:"signer,omitempty"`
	status   string
}

// signatureOf sums up a check. chain is nil unless the check ran and passed.
func (k keys) signatureOf(chain []*x509.Certificate) signature {
	switch {
	case k.cards == nil:
		return signature{status: "NOT CHECKED: save what the x5u serves, and give it as -cert, with -roots"}
	case chain == nil:
		return signature{status: failedStatus}
	case !k.hasRoots:
		return signature{status: "PARTLY CHECKED: the signature fits -cert, but without -roots that could be anyone's"}
	}
	root := chain[len(chain)-1].Subject.String()
	return signature{Verified: true, Signer: chain[0].Subject.String(), status: "verified, up to the root " + root}
}
