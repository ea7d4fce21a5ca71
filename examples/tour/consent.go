package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/consent"
	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/seal"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// A listService is a relay between Alice, who owns a list, and Bob, whom she wants on it.
type listService struct {
	*relay.Relay
	alice, bob     sipmsg.Sender
	aliceURI, list sipmsg.URI
	bobURI         sipmsg.URI
	inbox          chan sipmsg.Request // Bob's
}

// permissionGranted is Figures 4 and 6 of RFC 5360: Bob agrees, and Carol was never asked.
func permissionGranted(ctx context.Context, s *stage) error {
	l, err := startListService(ctx, s)
	if err != nil {
		return err
	}
	s.note("Alice adds Bob to her list, so the relay asks him.")
	if _, err := l.Add(ctx, relay.Addition{Owner: l.aliceURI.Identity(), Target: l.list.Identity(), Recipient: l.bobURI}); err != nil {
		return err
	}
	if err := l.bobGrants(ctx, s); err != nil {
		return err
	}

	s.note("Alice writes to Bob and Carol. Carol has not agreed, so nobody gets it.")
	carol := sipmsg.MustParseIdentity("sip:carol@example.org").URI()
	res, err := l.aliceWrites(ctx, consent.StatusConsentNeeded, l.bobURI, carol)
	if err != nil {
		return err
	}
	missing, err := consent.FindMissing(res)
	if err != nil || len(missing) != 1 || !missing[0].Equal(carol) {
		return errors.Join(err, fmt.Errorf("permission is missing for %v, not for Carol alone", missing))
	}
	s.note("Permission-Missing: %s. She writes to Bob alone.", missing[0])
	if _, err := l.aliceWrites(ctx, 202, l.bobURI); err != nil {
		return err
	}
	message, err := l.bobReceives(ctx)
	if err != nil {
		return err
	}
	if triggers, err := consent.FindTriggers(message); err != nil || len(triggers) != 1 {
		return errors.Join(err, errors.New("the message has no Trigger-Consent"))
	}
	s.note("Bob reads %q. With its Trigger-Consent header he can revoke at any time.", message.Body())
	return nil
}

func startListService(ctx context.Context, s *stage) (*listService, error) {
	var parties [3]*party
	var senders [3]sipmsg.Sender
	var uris [3]sipmsg.URI
	for i, role := range []struct{ name, user string }{{"Alice", "alice"}, {"Relay", "friends"}, {"Bob", "bob"}} {
		p, err := s.party(role.name)
		if err != nil {
			return nil, err
		}
		if senders[i], err = sipgomsg.NewSender(p.Client, sipgomsg.SenderConfig{}); err != nil {
			return nil, err
		}
		parties[i], uris[i] = p, sipmsg.MustParseIdentity("sip:"+role.user+"@"+p.Addr.String()).URI()
	}
	server, bob := parties[1], parties[2]
	// Loopback stands for a network whose proxies assert who their users are.
	trust := sipmsg.Trust{Networks: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}}
	r, err := relay.New(server.Addr.String(), relay.NewMemoryStore(), seal.NewKeyring(), senders[1], relay.Config{Trust: trust})
	if err != nil {
		return nil, err
	}
	handler, err := sipgomsg.NewHandler(r, func(ctx context.Context, req *sip.Request, tx sip.ServerTransaction) {
		_ = sipgomsg.Respond(req, tx, r.Forward(ctx, sipgomsg.Wrap(req, tx))) // the sender reports a loss
	}, sipgomsg.HandlerConfig{})
	if err != nil {
		return nil, err
	}
	server.Server.OnNoRoute(handler)

	l := &listService{r, senders[0], senders[2], uris[0], uris[1], uris[2], make(chan sipmsg.Request, 2)}
	bob.Server.OnMessage(func(req *sip.Request, tx sip.ServerTransaction) {
		l.inbox <- sipgomsg.Wrap(req.Clone(), nil)
		respond(200, "OK")(req, tx)
	})
	s.start(ctx, parties[:]...)
	return l, nil
}

// bobReceives has the relay send what is due. A server calls Run instead of Flush, which here keeps
// the ladder in order.
func (l *listService) bobReceives(ctx context.Context) (sipmsg.Request, error) {
	if err := l.Flush(ctx); err != nil {
		return nil, err
	}
	if len(l.inbox) != 1 {
		return nil, fmt.Errorf("the relay sent Bob %d messages, not one", len(l.inbox))
	}
	return <-l.inbox, nil
}

func (l *listService) bobGrants(ctx context.Context, s *stage) error {
	message, err := l.bobReceives(ctx)
	if err != nil {
		return err
	}
	part, _, err := sipmsg.FindPart(message, consent.DocumentType)
	if err != nil {
		return err
	}
	doc, err := consent.ParseDocument(part.Body)
	if err != nil {
		return err
	}
	if err := s.save("permission.xml", part.Body); err != nil {
		return err
	}
	s.note("Bob agrees, with a PUBLISH to the document's grant URI.")
	grant, err := doc.Rules[0].GrantRequest(l.bobURI)
	if err != nil {
		return err
	}
	grant.Headers = append(grant.Headers, sipmsg.Header{Name: "P-Asserted-Identity", Value: sipmsg.Address{URI: l.bobURI}.String()})
	_, err = sendExpecting(ctx, l.bob, 200, grant)
	return err
}

func (l *listService) aliceWrites(ctx context.Context, code int, to ...sipmsg.URI) (sipmsg.Response, error) {
	text := sipmsg.Part{Headers: []sipmsg.Header{{Name: "Content-Type", Value: "text/plain"}}, Body: []byte("Lunch at noon?")}
	list := consent.RecipientList{Parts: []sipmsg.Part{text}}
	for _, uri := range to {
		list.Entries = append(list.Entries, consent.Entry{URI: uri})
	}
	message, err := list.Request("MESSAGE", l.aliceURI, l.list)
	if err != nil {
		return nil, err
	}
	return sendExpecting(ctx, l.alice, code, message)
}

func sendExpecting(ctx context.Context, sender sipmsg.Sender, code int, req sipmsg.Outgoing) (sipmsg.Response, error) {
	res, err := sender.Send(ctx, req)
	if err == nil && res.Code() != code {
		return nil, fmt.Errorf("%s got %d %s, not %d", req.Method, res.Code(), res.Reason(), code)
	}
	return res, err
}
