package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/rtp"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/captcha/voice"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgocall"
)

// callJoined is RFC 3725's third-party call control, after the test inside a call.
func callJoined(ctx context.Context, s *stage) error {
	var bob *handset
	phone, hangUp, err := phoneCallWith(ctx, s, "Screen", func(server *party, agent *sipgocall.Agent) (sipmsg.Filter, error) {
		callee, err := s.party("Bob")
		if err != nil {
			return nil, err
		}
		if bob, err = newHandset(s, callee, server); err != nil {
			return nil, err
		}
		s.start(ctx, callee)
		return joiningTester(agent, callee)
	})
	if bob != nil {
		defer func() { _ = bob.close() }()
	}
	if err != nil {
		return err
	}
	defer hangUp()

	invite := phone.invite(phone.server.uri("bob"), true)
	invite.AppendHeader(sip.NewHeader("Allow", "INVITE, ACK, CANCEL, BYE"))
	s.note("Allow has no REFER, as on most carriers' trunks.")
	answer, err := phone.takeTest(ctx, invite)
	if err != nil {
		return err
	}
	toBob, err := bob.await(ctx, sip.INVITE)
	if err != nil {
		return err
	}
	toPhone, err := phone.await(ctx, sip.INVITE)
	if err != nil {
		return err
	}
	s.note("Each phone now has the other's address, and the audio passes the screen by.")
	if err := errors.Join(phone.speak(toPhone, bob), bob.speak(toBob, phone)); err != nil {
		return err
	}
	if _, err := phone.expect(ctx, 200, phone.inDialog(sip.BYE, answer)); err != nil {
		return err
	}
	_, err = bob.await(ctx, sip.BYE)
	return err
}

func joiningTester(agent *sipgocall.Agent, callee *party) (*voice.Tester, error) {
	next, err := sipmsg.ParseURI("sip:" + callee.Addr.String())
	if err != nil {
		return nil, err
	}
	bridge, err := sipgocall.NewBridge(agent, sipgocall.Through(next), sipgocall.BridgeConfig{})
	if err != nil {
		return nil, err
	}
	gate, err := captcha.NewGate(captcha.Config{})
	if err != nil {
		return nil, err
	}
	return voice.New(gate, voice.Config{Bridge: bridge})
}

// speak sends a packet of audio to where an offer says, and checks that the listener gets it from here.
func (h *handset) speak(offer *sip.Request, listener *handset) error {
	to, err := h.audioAddr(offer.Body())
	if err != nil {
		return err
	}
	packet, err := (&rtp.Packet{Header: rtp.Header{Version: 2}, Payload: make([]byte, 160)}).Marshal()
	if err == nil {
		_, err = h.audio.WriteToUDP(packet, to)
	}
	err = errors.Join(err, listener.audio.SetReadDeadline(time.Now().Add(30*time.Second)))
	for from := net.Addr(nil); err == nil; _, from, err = listener.audio.ReadFrom(packet) {
		if from != nil && from.String() == h.audio.LocalAddr().String() {
			h.stage.arrow(h.name, listener.name, "RTP: audio")
			return nil
		}
	}
	return fmt.Errorf("%s does not hear %s: %w", listener.name, h.name, err)
}
