package main

import (
	"cmp"
	"crypto/x509"
	"fmt"
	"strings"
	"time"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
	"github.com/sipguard/sipguard/vipr"
)

// keys are what the flags give to verify with. Each is nil if its flag is absent.
type keys struct {
	shelf    *shelf
	hasRoots bool

	tickets *vipr.Keyring
	peer    string

	numbers sipmsg.Trust // has only the dial plan
	clock   *clock
}

// A clock gives -now, or else the time of the message in hand, or else the present.
type clock struct{ given, traced, present time.Time }

func (c *clock) now() time.Time { return cmp.Or(c.given, c.traced, c.present) }

func loadKeys(opts options) (k keys, err error) {
	k = keys{hasRoots: opts.roots != "", peer: strings.TrimSuffix(opts.peer, "."), clock: &clock{given: opts.now, present: time.Now()}}
	if opts.country != "" {
		if k.numbers.Plan, err = dialplan.New(opts.country); err != nil {
			return keys{}, fmt.Errorf("-country: %w", err)
		}
	}
	if opts.viprKeys != "" {
		if k.tickets, err = vipr.LoadKeyring(opts.viprKeys, vipr.KeyringConfig{Now: k.clock.now}); err != nil {
			return keys{}, fmt.Errorf("-vipr-keys: %w", err)
		}
	}
	roots := x509.NewCertPool()
	if k.hasRoots {
		if roots, err = fetch.LoadRoots(opts.roots); err != nil {
			return keys{}, fmt.Errorf("-roots: %w", err)
		}
	}
	if len(opts.certs) == 0 {
		return k, nil
	}
	if k.shelf, err = loadShelf(opts.certs); err != nil {
		return keys{}, fmt.Errorf("-cert: %w", err)
	}
	// With no roots, each leaf stands in for one, so that the signature at least is checked. The
	// result is never called verified.
	for _, chain := range k.shelf.chains {
		if !k.hasRoots && chain.leaf != nil {
			roots.AddCert(chain.leaf)
		}
	}
	offline := fetch.ChainsConfig{Source: k.shelf}
	k.shelf.renew = func() (err error) {
		if k.shelf.cards, err = jwscard.NewVerifier(roots, jwscard.VerifierConfig{Chains: offline, Now: k.clock.now}); err != nil {
			return err
		}
		k.shelf.passports, err = stir.NewVerifier(roots, stir.VerifierConfig{Chains: offline, Plan: k.numbers.Plan, Now: k.clock.now})
		return err
	}
	return k, k.shelf.renew()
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
	case k.shelf == nil:
		return signature{status: "NOT CHECKED: save what the x5u serves, and give it as -cert, with -roots"}
	case chain == nil:
		return signature{status: failedStatus}
	case !k.hasRoots:
		return signature{status: "PARTLY CHECKED: the signature fits -cert, but without -roots that could be anyone's"}
	}
	root := chain[len(chain)-1].Subject.String()
	return signature{Verified: true, Signer: chain[0].Subject.String(), status: "verified, up to the root " + root}
}
