package main

import "flag"

type analyticsOptions struct{}

func (o *options) registerAnalytics(*flag.FlagSet) {}

func (o *options) validateAnalytics() error { return nil }

func (o *options) analyticsNeeds() []need {
	return []need{{"questions redis", "-unknown challenge or voice", o.unknown == "challenge" || o.unknown == "voice"}}
}

// scoring holds the engine, and the treatments that let a call through.
type scoring struct{}

func (s *screen) setUpAnalytics() error { return nil }
