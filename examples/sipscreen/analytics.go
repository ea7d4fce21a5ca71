package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"

	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/sipmsg"
)

type analyticsOptions struct {
	analytics           bool
	thresholds          analytics.Thresholds
	suspect, reportCode string
	labelText           string
	divertTo            sipmsg.URI
}

func (o *options) registerAnalytics(flags *flag.FlagSet) {
	flags.BoolVar(&o.analytics, "analytics", false, "score each call, and learn from how calls end")
	flags.Var(&o.thresholds, "thresholds", "the `SCORES` from which a call is labelled, gets -suspect and may be blocked (default 50,70,90)")
	flags.StringVar(&o.suspect, "suspect", "", "what a high score gets: `label|divert|challenge|voice` (default: the label, or -unknown if that is harsher)")
	flags.StringVar(&o.reportCode, "report-code", "*607", "a subscriber dials `CODE` to report their last caller")
	flags.StringVar(&o.labelText, "label", "Spam?", "put `TEXT` before the name of a labelled caller")
	flags.TextVar(&o.divertTo, "divert", sipmsg.URI{}, "send diverted calls to `URI`, such as voicemail or a receptionist")
}

func (o *options) validateAnalytics() error {
	switch {
	case !slices.Contains([]string{"", "label", "divert", "challenge", "voice"}, o.suspect):
		return fmt.Errorf("-suspect is %q, not label, divert, challenge or voice", o.suspect)
	case o.unknown == "divert" && o.divertTo.IsZero():
		return errors.New("-unknown divert needs -divert")
	case o.suspect == "divert" && o.divertTo.IsZero():
		return errors.New("-suspect divert needs -divert")
	case slices.Contains(o.emergency, o.reportCode):
		return fmt.Errorf("-report-code is %s, an emergency number", o.reportCode)
	}
	return nil
}

func (o *options) analyticsNeeds() []need {
	mayLabel := o.analytics || slices.Contains(o.given, "untestable")
	return []need{
		{"questions", "-unknown challenge or voice", o.uses("challenge") || o.usesVoice()},
		{"thresholds suspect", "-analytics", o.analytics},
		{"report-code", "-analytics and -next", o.analytics && o.proxies()},
		{"label", "-analytics, or -unknown label or divert", mayLabel || o.uses("label") || o.uses("divert")},
		{"divert", "-unknown, -suspect or -untestable to be divert", o.uses("divert") || slices.Contains(o.given, "untestable")},
	}
}

// uses reports whether strangers or suspects get a treatment.
func (o *options) uses(treatment string) bool {
	return o.unknown == treatment || o.analytics && o.suspect == treatment
}

func (o *options) usesVoice() bool { return o.uses("voice") }

func (o *options) proxies() bool { return !o.next.IsZero() }

// takesReports reports whether subscribers can dial -report-code.
func (o *options) takesReports() bool { return o.analytics && o.proxies() && o.reportCode != "" }

// seesOutward reports whether a subscriber's emergency call can come by.
func (o *options) seesOutward() bool { return len(o.trust) > 0 || !o.outbound.IsZero() }

// scoring holds the engine, and the treatments that let a call through.
type scoring struct {
	engine *analytics.Engine // nil without -analytics
	label  sipmsg.Treatment
	divert sipmsg.Treatment // nil without -divert
}

func (s *screen) setUpAnalytics() error {
	for _, step := range []func() error{s.setUpLabels, s.setUpEmergencyLog, s.setUpEngine} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
