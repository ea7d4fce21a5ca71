package main

import (
	"errors"
	"flag"

	"github.com/emiago/sipgo"

	"github.com/sipguard/sipguard/captcha"
	"github.com/sipguard/sipguard/internal/proxy"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/sipgomsg"
)

type mediaOptions struct{}

func (*mediaOptions) register(*flag.FlagSet) {}

// talk holds the hooks through which a call gets media. Each may be nil.
type talk struct {
	handler   sipgomsg.HandlerConfig // RunFlow
	proxy     proxy.Config           // Refused
	intercept func(sipgo.RequestHandler) sipgo.RequestHandler
}

func (s *screen) setUpMedia() error {
	return nil
}

func (s *screen) rejection() sipmsg.Treatment {
	return s.blocker
}

func (s *screen) voiceTest(*captcha.Challenger) (sipmsg.Treatment, error) {
	return nil, errors.New("-unknown voice is not available")
}
