package sipguard

import (
	"slices"

	"github.com/sipguard/sipguard/internal/adapter/emergency"
	"github.com/sipguard/sipguard/sipmsg"
)

// exemption returns the rule by which a request passes unexamined, or "".
func (g *Guard) exemption(req sipmsg.Request) Rule {
	switch {
	case g.emergency.CalledBy(req.RequestURI()):
		return RuleEmergency
	case g.config.Trust.Includes(req) && emergency.IsCallback(req):
		return RuleCallback
	case g.config.Exempt != nil && g.config.Exempt(req):
		return RuleExempt
	}
	return ""
}

// isKeepAlive reports whether a trunk only asks if we are up. Trunks put any user in such a
// request's URI, and none of it rings a phone.
func isKeepAlive(req sipmsg.Request) bool {
	return req.Method() == "OPTIONS" || req.Method() == "NOTIFY" && slices.Equal(req.Values("Event"), []string{"keep-alive"})
}
