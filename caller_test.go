package sipguard_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/sipmsg/dialplan"
	"github.com/sipguard/sipguard/sipmsg/siptest"
)

// national is strict in the United States, with another block list.
func national(t testing.TB, blocked ...string) sipguard.Config {
	t.Helper()
	plan, err := dialplan.New("US")
	require.NoError(t, err)
	config := strict(t)
	config.Trust.Plan, config.Block = plan, list(t, blocked...)
	return config
}

// showing returns a trunk's INVITE with a From and further header lines.
func showing(from string, lines ...string) sipmsg.Request {
	options := []siptest.Option{siptest.Source(trunk), siptest.Header("From", "<"+from+">;tag=1")}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		options = append(options, siptest.Header(name, value))
	}
	return siptest.Invite(options...)
}

func TestBlockEntryStopsEverySpelling(t *testing.T) {
	const other = "sip:+12025550177@h"
	for entries, tt := range map[string]struct{ stopped, spared []sipmsg.Request }{
		"+19005550100": {
			stopped: []sipmsg.Request{
				showing("sip:9005550100@h"), showing("sip:+19005550100x@h"), showing("sip:+1/900/555/0100@h"), showing("sip:9005550100x12@h:5060"),
				showing("sip:%2B1_900_555_0100@h"), showing("sip:+19005550100%23@h"), showing("sip:+19005550100:secret@h"),
				showing("sip:+19005550100@h", "P-Asserted-Identity: <"+other+">"),
				showing(other, "P-Asserted-Identity: <"+other+">, <tel:+19005550100>"),
				showing(other, "P-Asserted-Identity: <"+other+">", "Remote-Party-ID: <sip:9005550100@h>;party=calling"),
				showing("sip:+19005550100@h", "Identity: +12025550177"),
			},
			spared: []sipmsg.Request{
				showing("sip:x9005550100@h"), showing(other, "Diversion: <tel:+19005550100>"),
				showing(other, "Remote-Party-ID: <tel:+19005550100>;party=called"),
				siptest.Invite(siptest.Header("Remote-Party-ID", "<tel:+19005550100>")),
			},
		},
		"+1900* !+1900555* +19005550166": {
			stopped: []sipmsg.Request{showing("sip:9002345678@h"), showing("tel:+19005550166"), showing("tel:+19002345678", "P-Asserted-Identity: <tel:+19005550100>")},
			spared:  []sipmsg.Request{showing("sip:900@h"), showing("sip:9005550100@h")},
		},
		"sip:dialler@example.net sip:robot@example.org:5060 sip:9005550100@example.org": {
			stopped: []sipmsg.Request{showing("sip:dialler@example.net:5060"), showing("sips:dialler@EXAMPLE.net.:5061"), showing("sip:robot@example.org"), showing("sip:9005550100@example.org")},
			spared:  []sipmsg.Request{showing("sip:dialler@example.org")},
		},
		"sip:*@example.net !sip:bob@example.net !+12025550100": {
			stopped: []sipmsg.Request{showing("sip:x@example.net:5070"), showing("sip:+12025550177@example.net"), showing("sip:example.net")},
			spared:  []sipmsg.Request{showing("sip:bob@example.net:5060"), showing("sip:2025550100@example.net"), showing("sip:x@example.org")},
		},
		"anonymous": {
			stopped: []sipmsg.Request{
				showing("sip:anonymous@anonymous.invalid", "P-Asserted-Identity: <"+other+">"), showing("sip:Restricted@h"), showing("sip:h"), showing("sip:@h"),
				showing("sip:+266696687@h"), showing("sip:7378742833@h"), showing("sip:0000000000@h"), showing(other, "Privacy: header;id"),
				showing(other, "Remote-Party-ID: <"+other+">;privacy=full"),
			},
			spared: []sipmsg.Request{showing(other, "Privacy: none"), showing(other, "Remote-Party-ID: <"+other+">;privacy=off"), showing("sip:101@h")},
		},
	} {
		config := national(t, strings.Fields(entries)...)
		for _, req := range tt.stopped {
			assert.Equal(t, sipguard.RuleBlockList, decide(t, config, req).Rule, "%s\n%s", entries, req)
		}
		for _, req := range tt.spared {
			assert.Equal(t, sipguard.RuleStranger, decide(t, config, req).Rule, "%s\n%s", entries, req)
		}
	}
}

func TestAllowListTakesOnlyTheBestProvedIdentity(t *testing.T) {
	config := national(t)
	config.Allow = list(t, friend, "sip:*@partner.example")
	for req, want := range map[sipmsg.Request]sipguard.Rule{
		showing("sip:2025550111@h"):                                                 sipguard.RuleAllowList,
		showing("sip:+12025550177@partner.example"):                                 sipguard.RuleAllowList,
		showing("sip:anonymous@h", "Remote-Party-ID: <sip:2025550111@h>"):           sipguard.RuleAllowList,
		showing("sip:" + friend + "x@h"):                                            sipguard.RuleStranger,
		showing("tel:"+friend, "P-Asserted-Identity: <tel:"+stranger+">"):           sipguard.RuleStranger,
		showing("sip:x@partner.example", "P-Asserted-Identity: <tel:"+stranger+">"): sipguard.RuleStranger,
	} {
		assert.Equal(t, want, decide(t, config, req).Rule, "%s", req)
	}
}

func TestHashesAfterANumberAreAPattern(t *testing.T) {
	for line, prefix := range map[string]bool{"+33199######": true, `"+33 1 99 ## ## ##",`: true, "+33199## # Paris": true, "+33199 ## Paris": false, "+33199#Paris": false} {
		l, err := sipguard.ParseList([]byte(line))
		require.NoError(t, err)
		assert.Equal(t, prefix, has(l, "+33199000142"), line)
	}
}

func BenchmarkFilter(b *testing.B) {
	config := national(b, "+1900*")
	guard, err := sipguard.New(answer(rejected), config)
	require.NoError(b, err)
	for name, from := range map[string]string{"global": "sip:+19005550100@example.net", "national": "sip:9005550100@example.net"} {
		req := showing(from)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				_, _ = guard.Filter(b.Context(), req)
			}
		})
	}
}
