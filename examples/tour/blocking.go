package main

import (
	"context"
	"encoding/pem"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

func redressDesk() jwscard.Card {
	return jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}, Tels: []string{"+12025550199"}}
}

// cardVerified is RFC 8688: the caller of a rejected call fetches the card and verifies it.
func cardVerified(ctx context.Context, s *stage) error {
	_, outcome, err := blockedCall(ctx, s, jwscard.Notice608, jwscard.StatusRejected)
	if err != nil {
		return err
	}
	if outcome.Kind != jwscard.KindRejected || !outcome.Verified {
		return fmt.Errorf("the call was %v, with no verified card", outcome.Kind)
	}
	s.note("The card verifies: ask %s at %s or %s.", outcome.Card.Name, outcome.Card.Emails[0], outcome.Card.Tels[0])
	return nil
}

// networkBlocked is the notice that US carriers send: the contacts travel in the response itself.
func networkBlocked(ctx context.Context, s *stage) error {
	blocker, outcome, err := blockedCall(ctx, s, jwscard.Notice603, 603)
	if err != nil {
		return err
	}
	if outcome.Kind != jwscard.KindBlocked || outcome.MayReroute {
		return fmt.Errorf("the call was %v, and not blocked on every route", outcome.Kind)
	}
	s.note("The notice, which nobody signed, says to ask %s or %s.", outcome.Card.Emails[0], outcome.Card.Tels[0])
	record, err := blocker.Open(outcome.Reference)
	if err != nil {
		return err
	}
	s.note("Alice quotes its id, and the operator opens it: a call at %s UTC.", record.Time.Format("15:04:05"))
	return nil
}

// blockedCall calls a blocker, and returns what the caller makes of the response.
func blockedCall(ctx context.Context, s *stage, notice jwscard.Notice, code int) (*jwscard.Blocker, jwscard.Outcome, error) {
	caller, err := s.party("Caller")
	if err != nil {
		return nil, jwscard.Outcome{}, err
	}
	screen, blocker, err := blockingScreen(ctx, s, caller, notice)
	if err != nil {
		return nil, jwscard.Outcome{}, err
	}
	invite := caller.request(sip.INVITE, "alice", screen.uri("bob"))
	if err := jwscard.Advertise(sipgomsg.Wrap(invite, nil)); err != nil {
		return nil, jwscard.Outcome{}, err
	}
	res, err := caller.expect(ctx, code, invite)
	if err != nil {
		return nil, jwscard.Outcome{}, err
	}
	outcome, err := explainBlocking(ctx, s, res)
	return blocker, outcome, err
}

func blockingScreen(ctx context.Context, s *stage, caller *party, notice jwscard.Notice) (*party, *jwscard.Blocker, error) {
	screen, err := s.party("Blocker")
	if err != nil {
		return nil, nil, err
	}
	web, err := s.site()
	if err != nil {
		return nil, nil, err
	}
	// With the root at its end, the saved chain is all that sipinspect needs to check the saved card.
	key := s.ca.TLS("example.net")
	root, _ := pem.Decode(s.ca.PEM())
	key.Certificate = append(key.Certificate, root.Bytes)
	blocker, err := jwscard.NewBlocker(web.url, redressDesk(), key, jwscard.BlockerConfig{Notice: notice})
	if err != nil {
		return nil, nil, err
	}
	screen.Server.OnInvite(sipgomsg.Protect(blocker, respond(200, "OK")))
	web.serve(ctx, caller.name, screen.name, blocker)
	s.start(ctx, caller, screen)
	return screen, blocker, nil
}

// explainBlocking is the caller's side. It saves the card and the chain as they were served.
func explainBlocking(ctx context.Context, s *stage, res *sip.Response) (jwscard.Outcome, error) {
	client, err := fetch.New(fetch.Config{Allow: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}, TLSRoots: s.ca.Pool()})
	if err != nil {
		return jwscard.Outcome{}, err
	}
	saving := fetch.SourceFunc(func(ctx context.Context, url string, maxBytes int) (fetch.Document, error) {
		doc, err := client.Get(ctx, url, maxBytes)
		if err != nil {
			return fetch.Document{}, err
		}
		if strings.HasSuffix(url, ".pem") {
			return doc, s.save("card-chain.pem", doc.Body)
		}
		return doc, s.save("card.jws", doc.Body)
	})
	verifier, err := jwscard.NewVerifier(s.ca.Pool(), jwscard.VerifierConfig{Chains: fetch.ChainsConfig{Source: saving}})
	if err != nil {
		return jwscard.Outcome{}, err
	}
	outcome := verifier.Explain(ctx, sipgomsg.WrapResponse(res))
	if outcome.Err != nil {
		return jwscard.Outcome{}, outcome.Err
	}
	if want := redressDesk(); !slices.Equal(outcome.Card.Emails, want.Emails) || !slices.Equal(outcome.Card.Tels, want.Tels) {
		return jwscard.Outcome{}, fmt.Errorf("the caller was told to ask %v or %v", outcome.Card.Emails, outcome.Card.Tels)
	}
	return outcome, nil
}
