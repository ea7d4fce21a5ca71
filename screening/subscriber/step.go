package subscriber

import (
	"context"

	"github.com/sipguard/sipguard"
	"github.com/sipguard/sipguard/sipmsg"
)

// The rules by which a [Book] decides, in the order in which it tries them.
const (
	RuleBlock     sipguard.Rule = "subscriber-block"     // rejected
	RuleAnonymous sipguard.Rule = "subscriber-anonymous" // refused with 433
	RuleAllow     sipguard.Rule = "subscriber-allow"     // passed
)

// Judge applies the callee's block list, their choice on withheld callers and their allow list.
func (b *Book) Judge(_ context.Context, a *sipmsg.Attempt) (sipguard.Ruling, bool) {
	p := b.find(a.Callee)
	if p == nil {
		return sipguard.Ruling{}, false
	}
	var allow, block *sipguard.List
	if p.sketch.mayHave(a) {
		now := a.Time
		if now.IsZero() {
			now = b.config.Now()
		}
		allow, block = p.listsAt(now)
	}
	switch {
	case block.Stops(a, sipmsg.Claimed):
		return sipguard.Ruling{Rule: RuleBlock, Severity: sipguard.SeverityBlock}, true
	case p.settings.Anonymous == AnonymousReject && a.IsWithheld():
		return sipguard.Ruling{Rule: RuleAnonymous, Severity: sipguard.SeverityBlock, Treatment: sipmsg.TreatmentFunc(refuseAnonymity)}, true
	case a.Caller.Proof >= b.config.AllowProof && allow.Admits(a):
		return sipguard.Ruling{Rule: RuleAllow}, true
	}
	return sipguard.Ruling{}, false
}

// refuseAnonymity gives no link, since the remedy is to call again with a number (RFC 5079, Section 5).
func refuseAnonymity(context.Context, sipmsg.Request, sipmsg.Caller) (sipmsg.Verdict, error) {
	return sipmsg.Answered(sipmsg.Reply{Code: 433, Reason: "Anonymity Disallowed"}, "anonymity disallowed"), nil
}

// Ceiling returns the most that analytics may do to a callee's calls. It suits the Guard's
// Config.Ceiling.
func (b *Book) Ceiling(callee sipmsg.Identity) sipguard.Severity {
	level := b.config.DefaultLevel
	if p := b.find(callee); p != nil && p.settings.Level != LevelDefault {
		level = p.settings.Level
	}
	return sipguard.Severity(level - LevelOff)
}
