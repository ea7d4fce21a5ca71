package main

import (
	"errors"
	"flag"
	"slices"

	"github.com/sipguard/sipguard/sipmsg"
)

type analyticsOptions struct {
	labelText string
	divertTo  sipmsg.URI
}

func (o *options) registerAnalytics(flags *flag.FlagSet) {
	flags.StringVar(&o.labelText, "label", "Spam?", "put `TEXT` before the name of a labelled caller")
	flags.TextVar(&o.divertTo, "divert", sipmsg.URI{}, "send diverted calls to `URI`, such as voicemail or a receptionist")
}

func (o *options) validateAnalytics() error {
	if o.unknown == "divert" && o.divertTo.IsZero() {
		return errors.New("-unknown divert needs -divert")
	}
	return nil
}

func (o *options) analyticsNeeds() []need {
	return []need{{"questions redis", "-unknown challenge or voice", o.unknown == "challenge" || o.unknown == "voice"}}
}

// scoring holds the engine, and the treatments that let a call through.
type scoring struct {
	label  sipmsg.Treatment
	divert sipmsg.Treatment // nil without -divert
}

func (s *screen) setUpAnalytics() error { return s.setUpLabels() }

func (o *options) proxies() bool { return slices.Contains(o.given, "next") }
