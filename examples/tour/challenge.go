package main

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/puzzle"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/fetch"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

// challengeAnswered is Figure 11 of the CAPTCHA draft: a stranger solves a test and gets through.
func challengeAnswered(ctx context.Context, s *stage) error {
	caller, callee, err := challengingCallee(ctx, s)
	if err != nil {
		return err
	}
	invite := caller.request(sip.INVITE, "alice", callee.uri("bob"))
	res, err := caller.expect(ctx, 419, invite)
	if err != nil {
		return err
	}
	if err := s.save("challenge.xml", res.Body()); err != nil {
		return err
	}
	if err := answerChallenge(ctx, s, caller, invite, res); err != nil {
		return err
	}
	s.note("The answer is good once. Sent again, it only earns a new challenge.")
	if err := sipgomsg.Renew(invite); err != nil {
		return err
	}
	if _, err := caller.expect(ctx, 419, invite); err != nil {
		return err
	}
	s.note("Alice is remembered, so her next call has no test.")
	_, err = caller.expect(ctx, 200, caller.request(sip.INVITE, "alice", callee.uri("bob")))
	return err
}

// challengingCallee starts a callee whose challenges offer a picture and a written question.
func challengingCallee(ctx context.Context, s *stage) (caller, callee *party, err error) {
	if caller, err = s.party("Caller"); err != nil {
		return nil, nil, err
	}
	if callee, err = s.party("Callee"); err != nil {
		return nil, nil, err
	}
	web, err := s.site()
	if err != nil {
		return nil, nil, err
	}
	question, err := puzzle.ParseQuestions([]byte("What colour is a ripe banana?\tyellow"))
	if err != nil {
		return nil, nil, err
	}
	challenger, err := captcha.New(web.url, []captcha.Generator{puzzle.OCR(), question}, captcha.Config{})
	if err != nil {
		return nil, nil, err
	}
	callee.Server.OnInvite(sipgomsg.Protect(challenger, respond(200, "OK")))
	web.serve(ctx, caller.name, callee.name, challenger)
	s.start(ctx, caller, callee)
	return caller, callee, nil
}

// answerChallenge plays a person who cannot make out the picture, and takes the question instead.
func answerChallenge(ctx context.Context, s *stage, caller *party, req *sip.Request, res *sip.Response) error {
	person := func(_ context.Context, test captcha.Test, media captcha.Media) (string, error) {
		if !media.IsText() {
			s.note("%q, %s of %d bytes. Alice asks for another test.", test.Instruction, media.Type, len(media.Data))
			return "", captcha.ErrSkip
		}
		s.note("%q Alice types \"Yellow\".", media.Data)
		return "Yellow", nil
	}
	source, err := fetch.New(fetch.Config{Allow: sipmsg.Networks{netip.MustParsePrefix("127.0.0.1/32")}, TLSRoots: s.ca.Pool()})
	if err != nil {
		return err
	}
	client, err := captcha.NewClient(person, captcha.ClientConfig{Source: source})
	if err != nil {
		return err
	}
	answers, err := client.Answer(ctx, sipgomsg.WrapResponse(res))
	if err != nil {
		return err
	}
	if res, err = sipgomsg.Repeat(ctx, caller.Client, req, answers...); err != nil {
		return err
	}
	if res.StatusCode != 200 {
		return fmt.Errorf("the right answer got %d %s, not 200", res.StatusCode, res.Reason)
	}
	return nil
}
