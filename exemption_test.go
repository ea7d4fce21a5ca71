package sipguard_test

import (
	"testing"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

func TestEmergencyCallsAreNeverStopped(t *testing.T) {
	for uri, emergency := range map[string]bool{
		"urn:service:sos":      true,
		"URN:Service:SOS.fire": true,
		"sip:911@example.com":  true,
		"sip:9-1-1;phone-context=example.com@example.com;user=phone": true,
		"tel:112;phone-context=+44":                                  true,
		"urn:service:sos;transport=tcp":                              true,
		"urn:service:sos.:bob@example.com":                           false,
		"sip:%39%31%31@example.com":                                  true,
		"sip:(112)@example.com":                                      true,
		"urn:service:sossage":                                        false,
		"urn:service:counseling":                                     false,
		"sip:9110@example.com":                                       false,
		"sip:+12025550911@example.com":                               false,
		"sip:bob@911.example.com":                                    false,
	} {
		t.Run(uri, func(t *testing.T) {
			d := decide(t, strict(t), siptest.Invite(siptest.From(spammer), siptest.Target(uri)))
			if emergency {
				assertOutcome(t, d, sipguard.RuleEmergency, passed)
			} else {
				assertOutcome(t, d, sipguard.RuleBlockList, rejected)
			}
		})
	}
}

func TestEmergencyCallNeedsNoReadableCaller(t *testing.T) {
	req := siptest.Invite(siptest.Header("From", "<broken"), siptest.Target("urn:service:sos"))
	assertOutcome(t, decide(t, strict(t), req), sipguard.RuleEmergency, passed)
}

func TestEmergencyNumberInToAloneExemptsNothing(t *testing.T) {
	req := siptest.Invite(siptest.From(spammer), siptest.To("sip:911@example.com"), siptest.Target("sip:bob@example.com"))
	assertOutcome(t, decide(t, strict(t), req), sipguard.RuleBlockList, rejected)
}

func TestEmergencyNumbersCanBeChosen(t *testing.T) {
	call := func(numbers []string, uri string) sipguard.Decision {
		config := strict(t)
		config.Emergency = numbers
		return decide(t, config, siptest.Invite(siptest.From(spammer), siptest.Target(uri)))
	}
	own := []string{"999", "+1 202 555 0191"}
	assertOutcome(t, call(own, "sip:999@example.com"), sipguard.RuleEmergency, passed)
	assertOutcome(t, call(own, "tel:+1-202-555-0191"), sipguard.RuleEmergency, passed)
	assertOutcome(t, call(own, "sip:911@example.com"), sipguard.RuleBlockList, rejected)
	assertOutcome(t, call([]string{}, "sip:112@example.com"), sipguard.RuleBlockList, rejected)
	assertOutcome(t, call([]string{}, "urn:service:sos"), sipguard.RuleEmergency, passed)
}

func TestCallbackCountsOnlyFromATrustedNetwork(t *testing.T) {
	from, callback := siptest.From(spammer), siptest.Header("Priority", "PSAP-Callback")
	assertOutcome(t, decide(t, strict(t), siptest.Invite(from, callback, siptest.Source(trunk))), sipguard.RuleCallback, passed)
	assertOutcome(t, decide(t, strict(t), siptest.Invite(from, callback)), sipguard.RuleBlockList, rejected)
	assertOutcome(t, decide(t, strict(t), siptest.Invite(from, siptest.Header("Priority", "emergency"), siptest.Source(trunk))), sipguard.RuleBlockList, rejected)
}
