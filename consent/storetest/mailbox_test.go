package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/consent/mailbox"
	"github.com/sipguard/sipguard/consent/storetest"
)

func TestMailboxInMemory(t *testing.T) {
	storetest.Mailbox(t, func(*testing.T) mailbox.Store { return mailbox.NewMemoryStore() })
}
