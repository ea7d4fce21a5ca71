package analytics_test

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/screening/analytics"
	"github.com/sipguard/sipguard/screening/calllog"
)

var seeds = flag.Uint64("seeds", 1, "simulate each site `N` times")

type outcome struct{ calls, flagged, blocked float64 }

// simulate returns what became of each kind of call in the second half of a world's days.
func simulate(t *testing.T, w world, seed uint64) map[string]outcome {
	w.build(seed)
	slices.SortStableFunc(w.calls, func(a, b calllog.Call) int { return a.Attempt.Time.Compare(b.Attempt.Time) })
	outcomes := map[string]outcome{}
	for call, ruling := range calllog.Replay(t.Context(), newSite(t, analytics.Config{}).guard, w.calls) {
		kind, side := w.kinds[call.Line], "wanted"
		if strings.HasPrefix(kind, "spam") {
			side = "unwanted"
		} else if kind == "grudge" || ruling.Rule == analytics.RuleReported {
			continue // the callee asked for that
		}
		if call.Attempt.Time.Sub(monday) < time.Duration(w.days/2)*day {
			continue
		}
		for _, name := range []string{kind, side} {
			o := outcomes[name]
			if o.calls++; ruling.Severity > sipguard.SeverityPass {
				o.flagged++
			}
			if ruling.Severity == sipguard.SeverityBlock {
				o.blocked++
			}
			outcomes[name] = o
		}
	}
	return outcomes
}

// With -v it prints the figures of docs/analytics.md.
func TestSimulatedSites(t *testing.T) {
	us := []string{"+12024", "+13034", "+14158", "+16172", "+17135"}
	germany := []string{"+49302", "+49892", "+49403", "+491512"}
	britain := []string{"+441132", "+44207", "+441614", "+44740"}
	for _, site := range []struct {
		name    string
		flagged float64
		world
	}{
		{"a US carrier", 0.85, world{areas: us, digits: 12, size: 1000, days: 10, opens: 14, hours: 10, talk: 1, spamSeconds: 7, reports: 0.3, local: 0.05, routes: 5, signed: true, spam: 1}},
		{"a German PBX on one trunk with no STIR", 0.75, world{areas: germany, digits: 14, size: 150, days: 28, opens: 7, hours: 9, talk: 1.5, spamSeconds: 12, local: 0.02, routes: 1, spam: 1}},
		{"a British office with voicemail", 0.75, world{areas: britain, digits: 13, size: 300, days: 14, opens: 8, hours: 9, talk: 1, spamSeconds: 6, local: 0.02, routes: 1, voicemail: true, spam: 1}},
		{"the same with spam that lingers", 0.75, world{areas: britain, digits: 13, size: 300, days: 14, opens: 8, hours: 9, talk: 1, spamSeconds: 16, local: 0.02, routes: 1, voicemail: true, spam: 1}},
		{"a village where neighbours are real", 0.85, world{areas: us, digits: 12, size: 400, days: 14, hours: 24, talk: 2, spamSeconds: 20, reports: 0.05, local: 0.6, routes: 2, signed: true, spam: 0.7}},
		{"a taxi firm with brief calls", 0.7, world{areas: britain, digits: 13, size: 300, days: 14, hours: 24, talk: 0.4, spamSeconds: 4, local: 0.02, routes: 3, spam: 1}},
		{"a site where most calls are spam", 0.85, world{areas: us, digits: 12, size: 200, days: 14, opens: 14, hours: 10, talk: 1, spamSeconds: 9, reports: 0.1, local: 0.05, routes: 1, signed: true, voicemail: true, spam: 8}},
	} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(site.name, "/", seed), func(t *testing.T) {
				outcomes := simulate(t, site.world, seed)
				for _, kind := range slices.Sorted(maps.Keys(outcomes)) {
					o := outcomes[kind]
					t.Logf("%-22s %6.0f calls %6.2f%% flagged %6.2f%% blocked", kind, o.calls, 100*o.flagged/o.calls, 100*o.blocked/o.calls)
				}
				wanted, unwanted := outcomes["wanted"], outcomes["unwanted"]
				assert.GreaterOrEqual(t, unwanted.flagged/unwanted.calls, site.flagged)
				assert.LessOrEqual(t, wanted.flagged/wanted.calls, 0.02)
				assert.Zero(t, wanted.blocked)
			})
		}
	}
}
