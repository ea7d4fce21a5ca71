package sipguard

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/sipguard/sipguard/internal/setting"
	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// Config says what a [Guard] stops. With the zero value it passes every request that has a caller.
// The fields stand in the order in which the Guard consults them.
type Config struct {
	// Methods, if not nil, holds the only methods that are screened, such as INVITE and MESSAGE.
	// Any other request passes, and is not reported.
	Methods []string

	// Emergency holds the numbers that are never stopped when a Request-URI names them, as they
	// are dialled. Nil means 911 and 112, and an empty slice none. A call to urn:service:sos is
	// never stopped either, nor one from a trusted network with "Priority: psap-callback".
	Emergency []string

	// Exempt, if not nil, picks further requests that pass unexamined.
	Exempt func(req sipmsg.Request) bool

	// Tickets, if not nil, judges each request that carries a ViPR ticket, and its refusal stands.
	// A valid ticket counts as a place on the allow list.
	Tickets *vipr.Border

	// NeedsTicket, if not nil, picks the requests that Tickets judges even if they carry none:
	// those on the partners' trunk.
	NeedsTicket func(req sipmsg.Request) bool

	// Trust says whose word counts for who is calling.
	Trust sipmsg.Trust

	// DoNotOriginate holds numbers that never place calls, such as a bank's hotline. A call that
	// shows one is forged, and is rejected whatever else speaks for it.
	DoNotOriginate *List

	// EmergencyLog, if not nil, takes the place of the Guard's own memory of who called an
	// emergency number. For two hours, every call to them passes.
	EmergencyLog EmergencyLog

	// Overrides are asked, in order, before your lists: a subscriber's own choices, a granted appeal.
	Overrides []Step

	// Block holds the callers who are rejected, and Allow those who pass. Block wins. It applies to
	// every identity that a request presents, and Allow only to the best-proved one.
	Block, Allow *List

	// BlockSet and AllowSet, if not nil, are asked about whomever Block and Allow do not hold.
	BlockSet, AllowSet CallerSet

	// BlockProof and AllowProof are the least proof that a caller needs for that list to apply.
	// The default takes the From header's word. Anyone can forge that, so raise AllowProof to
	// [sipmsg.Asserted] if your callers come with STIR or through trusted trunks.
	BlockProof, AllowProof sipmsg.Proof

	// Steps are asked, in order, about each caller who is on neither list.
	Steps []Step

	// Ceiling, if not nil, returns the most that Steps and Analytics may do to a callee's calls.
	Ceiling func(callee sipmsg.Identity) Severity

	// Label and Challenge are the treatments for rulings of those severities. Without Challenge,
	// Label serves for both. Without Label, such a caller is treated as a stranger.
	Label, Challenge sipmsg.Treatment

	// Analytics, if not nil, is asked about each caller on whom no step has ruled.
	Analytics Analytics

	// AnalyticsTimeout is how long a request waits for Analytics. The default is 500 ms.
	AnalyticsTimeout time.Duration

	// MaxAnalytics caps the calls of Analytics that run at once, late ones included. Past it,
	// Analytics counts as failed. The default is 1,024.
	MaxAnalytics int

	// AnalyticsFallback treats a request for which Analytics failed, panicked or was late.
	// Nil passes it.
	AnalyticsFallback sipmsg.Treatment

	// Strangers treats everyone else: give it a captcha.Challenger, say. Nil passes them.
	Strangers sipmsg.Treatment

	// StrangerSeverity says how harsh Strangers is, so that a suspected caller never gets less.
	// With Strangers, the default is SeverityChallenge.
	StrangerSeverity Severity

	// DryRun reports each decision, but applies no treatment and passes every request.
	DryRun bool

	// Observe is told of each decision. It runs in the call path, concurrently.
	Observe func(ctx context.Context, decision Decision)

	// Logger gets each decision at level Info, or Warn if a part of the Guard failed through no
	// fault of the sender. Nil logs nothing.
	Logger *slog.Logger

	// Now is the clock. The default is time.Now.
	Now func() time.Time
}

func (c Config) withDefaults() Config {
	c.Methods, c.Overrides, c.Steps = slices.Clone(c.Methods), slices.Clone(c.Overrides), slices.Clone(c.Steps)
	if c.Strangers != nil && c.StrangerSeverity == SeverityPass {
		c.StrangerSeverity = SeverityChallenge
	}
	if c.Now == nil {
		c.Now = time.Now
	}
	return c
}

func (c Config) validate() error {
	if field := c.typedNil(); field != "" {
		return configError(field, "holds a nil pointer or function; leave it out instead")
	}
	switch {
	case c.Methods != nil && (len(c.Methods) == 0 || slices.ContainsFunc(c.Methods, isNoMethod)):
		return configError("Methods", "must name methods in upper case, or be nil to screen them all")
	case c.StrangerSeverity > SeverityBlock, c.StrangerSeverity != SeverityPass && c.Strangers == nil:
		return configError("StrangerSeverity", "is not the severity of a treatment in Strangers")
	case c.NeedsTicket != nil && c.Tickets == nil:
		return configError("NeedsTicket", "is set, but Tickets is nil")
	case c.AnalyticsTimeout < 0:
		return configError("AnalyticsTimeout", "is negative")
	case c.MaxAnalytics < 0:
		return configError("MaxAnalytics", "is negative")
	case !canProve(c.Trust, c.BlockProof):
		return configError("BlockProof", "asks for a proof that Trust cannot give, so that nobody would be blocked")
	case !canProve(c.Trust, c.AllowProof):
		return configError("AllowProof", "asks for a proof that Trust cannot give, so that nobody would be allowed")
	}
	return nil
}

// typedNil names a field that would panic at the first call to reach it.
func (c Config) typedNil() string {
	isNil := func(step Step) bool { return setting.IsNil(step) }
	for _, field := range []struct {
		name  string
		isNil bool
	}{
		{"Trust.STIR", setting.IsTypedNil(c.Trust.STIR)},
		{"Trust.Plan", setting.IsTypedNil(c.Trust.Plan)},
		{"EmergencyLog", setting.IsTypedNil(c.EmergencyLog)},
		{"Overrides", slices.ContainsFunc(c.Overrides, isNil)},
		{"BlockSet", setting.IsTypedNil(c.BlockSet)},
		{"AllowSet", setting.IsTypedNil(c.AllowSet)},
		{"Steps", slices.ContainsFunc(c.Steps, isNil)},
		{"Label", setting.IsTypedNil(c.Label)},
		{"Challenge", setting.IsTypedNil(c.Challenge)},
		{"AnalyticsFallback", setting.IsTypedNil(c.AnalyticsFallback)},
		{"Strangers", setting.IsTypedNil(c.Strangers)},
	} {
		if field.isNil {
			return field.name
		}
	}
	return ""
}

// isNoMethod catches "invite", which would match nothing and so let every call pass.
func isNoMethod(method string) bool {
	return method == "" || method != strings.ToUpper(method) || strings.ContainsAny(method, " ,")
}

func canProve(trust sipmsg.Trust, proof sipmsg.Proof) bool {
	switch {
	case trust.STIR != nil:
		return proof <= sipmsg.Signed
	case len(trust.Networks) > 0:
		return proof <= sipmsg.Asserted
	}
	return proof == sipmsg.Claimed
}

func configError(field, problem string) error {
	return fmt.Errorf("sipguard: Config.%s %s", field, problem)
}
