package main

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/jwscard"
	"github.com/sipguard/sipguard/jwscard/announce"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// rejectionAnnounced is RFC 8688, Section 3.4. The caller takes text only, since speech would take
// twenty seconds.
func rejectionAnnounced(ctx context.Context, s *stage) error {
	blocker, err := jwscard.NewBlocker("https://example.net/cards", redressDesk(), s.ca.TLS("example.net"), jwscard.BlockerConfig{})
	if err != nil {
		return err
	}
	announcer, err := announce.New(announce.Config{Trust: sipmsg.Trust{Networks: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}}})
	if err != nil {
		return err
	}
	phone, hangUp, err := phoneCall(ctx, s, "Blocker", announcer.Blocking(blocker))
	if err != nil {
		return err
	}
	defer hangUp()

	invite := phone.invite(phone.server.uri("bob"), false)
	invite.AppendHeader(sip.NewHeader("Supported", "100rel"))
	tx, err := phone.Client.TransactionRequest(ctx, invite)
	if err != nil {
		return err
	}
	progress, err := nextResponse(ctx, tx, 183)
	if err != nil {
		return err
	}
	prack := phone.inDialog(sip.PRACK, progress)
	prack.AppendHeader(sip.NewHeader("RAck", fmt.Sprintf("%s %d INVITE", progress.GetHeader("RSeq").Value(), invite.CSeq().SeqNo)))
	if _, err := phone.expect(ctx, 200, prack); err != nil {
		return err
	}
	if _, err := phone.readUntil(redressDesk().Emails[0]); err != nil {
		return err
	}
	if _, err := nextResponse(ctx, tx, jwscard.StatusRejected); err != nil {
		return err
	}
	s.note("A phone that offers audio hears three tones, and then the name and the number.")
	return nil
}

// digitsPressed is Figure 13 of the CAPTCHA draft.
func digitsPressed(ctx context.Context, s *stage) error {
	gate, err := captcha.NewGate(captcha.Config{})
	if err != nil {
		return err
	}
	tester, err := voice.New(gate, voice.Config{})
	if err != nil {
		return err
	}
	phone, hangUp, err := phoneCall(ctx, s, "Bob's PBX", tester)
	if err != nil {
		return err
	}
	defer hangUp()

	answer, err := phone.takeTest(ctx, phone.invite(phone.server.uri("bob"), true))
	if err != nil {
		return err
	}
	return followRefer(ctx, phone, answer)
}

func followRefer(ctx context.Context, phone *handset, answer *sip.Response) error {
	refer, err := phone.await(ctx, sip.REFER)
	if err != nil {
		return err
	}
	var target sip.Uri
	if _, err := sip.ParseAddressValue(refer.GetHeader("Refer-To").Value(), &target, nil); err != nil {
		return err
	}
	if !target.UriParams.Has("captcha-pass") {
		return errors.New("the REFER has no cookie")
	}
	phone.stage.note("Refer-To has a one-time captcha-pass cookie, and the phone calls that URI.")
	second, err := phone.expect(ctx, 200, phone.invite(target, true))
	if err != nil {
		return err
	}
	if second.Reason != bobAnswers {
		return errors.New("the second call was tested again")
	}
	notify := phone.inDialog(sip.NOTIFY, answer)
	notify.AppendHeader(sip.NewHeader("Event", "refer"))
	notify.AppendHeader(sip.NewHeader("Subscription-State", "terminated"))
	notify.AppendHeader(sip.NewHeader("Content-Type", "message/sipfrag"))
	notify.SetBody([]byte("SIP/2.0 200 OK\r\n"))
	if _, err := phone.expect(ctx, 200, notify); err != nil {
		return err
	}
	_, err = phone.await(ctx, sip.BYE)
	return err
}

// phoneCall starts a phone, and a server with media that has filter in front of Bob.
func phoneCall(ctx context.Context, s *stage, name string, filter sipmsg.Filter) (phone *handset, hangUp func(), err error) {
	return phoneCallWith(ctx, s, name, func(*party, *sipgocall.Agent) (sipmsg.Filter, error) { return filter, nil })
}

// phoneCallWith is phoneCall for a filter that needs the server's agent.
func phoneCallWith(ctx context.Context, s *stage, name string, newFilter func(*party, *sipgocall.Agent) (sipmsg.Filter, error)) (phone *handset, hangUp func(), err error) {
	caller, err := s.party("Phone")
	if err != nil {
		return nil, nil, err
	}
	server, err := s.party(name)
	if err != nil {
		return nil, nil, err
	}
	agent, err := sipgocall.New(server.UA, sipgocall.Config{})
	if err != nil {
		return nil, nil, err
	}
	filter, err := newFilter(server, agent)
	if err != nil {
		return nil, nil, err
	}
	bob := func(_ context.Context, req *sip.Request, tx sip.ServerTransaction) { respond(200, bobAnswers)(req, tx) }
	handler, err := sipgomsg.NewHandler(filter, bob, sipgomsg.HandlerConfig{RunFlow: agent.RunFlow})
	if err != nil {
		return nil, nil, err
	}
	server.Server.OnInvite(agent.Intercept(handler))
	server.Server.OnAck(agent.Intercept(nil))
	server.Server.OnNoRoute(agent.Intercept(nil))

	if phone, err = newHandset(s, caller, server); err != nil {
		return nil, nil, err
	}
	s.start(ctx, caller, server)
	return phone, func() { _, _ = agent.Close(), phone.close() }, nil
}

const bobAnswers = "Bob Answers"
