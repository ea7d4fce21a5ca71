package proxy

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/sipguard/sipguard/sipmsg"
)

const assertedIdentity = "P-Asserted-Identity"

// trusts reports whether a message came from a network whose assertions are passed on (RFC 3325,
// Section 5).
func (p *Proxy) trusts(msg *sip.MessageData) bool {
	return p.config.Trust.Networks.Contains(sourceIP(msg))
}

// keepPrivate removes an identity that its owner wants hidden from a message that is leaving the
// trusted networks (RFC 3325, Section 7).
func keepPrivate(msg sipmsg.Message) {
	for _, line := range msg.Values("Privacy") {
		for _, kind := range strings.FieldsFunc(line, func(r rune) bool { return strings.ContainsRune(";, \t", r) }) {
			if strings.EqualFold(kind, "id") {
				msg.RemoveHeader(assertedIdentity)
				return
			}
		}
	}
}
