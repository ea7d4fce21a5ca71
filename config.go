package sipguard

import (
	"context"
	"fmt"
	"log/slog"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
	"github.com/sipguard/sipguard/vipr"
)

// Config says what a [Guard] stops. With the zero value it passes every request that has a caller.
// The fields stand in the order in which the Guard consults them.
type Config struct {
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

	// Block holds the callers who are rejected, and Allow those who pass. Block wins.
	Block, Allow *List

	// BlockProof and AllowProof are the least proof that a caller needs for that list to apply.
	// The default takes the From header's word. Anyone can forge that, so raise AllowProof to
	// [sipmsg.Asserted] if your callers come with STIR or through trusted trunks.
	BlockProof, AllowProof sipmsg.Proof

	// Analytics, if not nil, is asked about each caller who is on neither list.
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

	// DryRun reports each decision, but applies no treatment and passes every request.
	DryRun bool

	// Observe is told of each decision. It runs in the call path, concurrently.
	Observe func(ctx context.Context, decision Decision)

	// Logger gets each decision at level Info, or Warn if a part of the Guard failed through no
	// fault of the sender. Nil logs nothing.
	Logger *slog.Logger
}

func (c Config) validate() error {
	switch {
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
