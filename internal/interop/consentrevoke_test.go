package interop

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestConsentMailboxKeepsBackTheCopiesOfAMemberWhoHasRevoked(t *testing.T) {
	t.Parallel()
	server := serveConsent(t)
	alice, bob := newConsentPhone(t, consentAlice, nil).use(server.SIP), newConsentPhone(t, consentBob, nil).use(server.SIP)
	consentAdd(t, server, consentBob)
	bob.register(200, "<"+bob.contact()+">")
	rule := bob.receiveRule()
	bob.request(200, "PUBLISH", rule.Grant[0].String())
	alice.write(202, consentFriends, "Wanted")
	assert.Equal(t, "Wanted", string(bob.receive("MESSAGE").Body()))
	bob.register(200, "<"+bob.contact()+">;expires=0")

	alice.write(202, consentFriends, "Unwanted")
	assert.NoError(t, server.Stop()) // by which the copy has reached the mailbox
	server.Restart()
	bob.request(200, "PUBLISH", rule.Deny[0].String())
	alice.write(202, consentBob, "Personal")
	bob.register(200, "<"+bob.contact()+">")
	assert.Equal(t, "Personal", string(bob.receive("MESSAGE").Body()))
}
