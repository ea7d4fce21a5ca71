package main

import (
	"context"
	"crypto/x509"
	"os"
	"slices"
	"strings"

	"github.com/sipguard/sipguard/internal/jws"
	"github.com/sipguard/sipguard/internal/pki/devca"
	"github.com/sipguard/sipguard/internal/pki/x5u"
	"github.com/sipguard/sipguard/internal/textfile"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/stir"
)

// A shelf stands in for the x5us. A forwarded call has two signers and a trace many, so each x5u
// gets the chain whose key made the signature, and nobody has to say which that is.
type shelf struct {
	chains []savedChain
	chosen map[string]int // by x5u

	// The verifiers remember what an x5u served, so they are renewed when that changes.
	cards     *jwscard.Verifier
	passports *stir.Verifier
	renew     func() error
}

type savedChain struct {
	body []byte
	leaf *x509.Certificate // nil if the file is broken, which is a finding about the x5u, made later
}

func loadShelf(paths []string) (*shelf, error) {
	s := &shelf{chosen: map[string]int{}}
	for _, path := range paths {
		body, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		certs, _ := textfile.Certificates(body)
		leaf := x5u.Leaf(certs)
		s.chains = append(s.chains, savedChain{body, leaf})
		// Several chains may have been joined into one file.
		issuers := slices.DeleteFunc(slices.Clone(certs), func(c *x509.Certificate) bool { return !c.IsCA })
		for _, cert := range certs {
			if !cert.IsCA && cert != leaf {
				s.chains = append(s.chains, savedChain{devca.CertsPEM(append([]*x509.Certificate{cert}, issuers...)...), cert})
			}
		}
	}
	return s, nil
}

// choose finds the chains for tokens of one type, each of which may be followed by parameters.
func (s *shelf) choose(typ string, tokens ...string) {
	const mostTokens, mostURLs = 8, 4096 // a verifier reads and remembers no more
	changed := len(s.chosen) > mostURLs
	if changed {
		clear(s.chosen)
	}
	for _, text := range tokens[:min(len(tokens), mostTokens)] {
		text, _, _ = strings.Cut(text, ";")
		token, err := jws.Parser{}.Parse(text, typ)
		if err != nil || len(s.chains) == 1 {
			continue
		}
		url, _, _ := strings.Cut(token.Header.X5U, "#")
		last, known := s.chosen[url]
		i := slices.IndexFunc(s.chains, func(c savedChain) bool { return c.leaf != nil && token.Verify(c.leaf.PublicKey) == nil })
		if i < 0 {
			i = last // so that the verifier says what is wrong with the signature
		}
		s.chosen[url], changed = i, changed || known && i != last
	}
	if changed {
		_ = s.renew() // it has succeeded before, with the same settings
	}
}

func (s *shelf) Get(ctx context.Context, url string, maxBytes int) (fetch.Document, error) {
	return fetch.Fixed(s.chains[s.chosen[url]].body).Get(ctx, url, maxBytes)
}
