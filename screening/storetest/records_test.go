package storetest_test

import (
	"testing"

	"github.com/sipguard/sipguard/screening/journal"
	"github.com/sipguard/sipguard/screening/redress"
	"github.com/sipguard/sipguard/screening/storetest"
	"github.com/sipguard/sipguard/screening/subscriber"
)

func TestSubscribersInMemory(t *testing.T) {
	storetest.Subscribers(t, func(*testing.T) subscriber.Store { return subscriber.NewMemoryStore() })
}

func TestJournalInMemory(t *testing.T) {
	storetest.Journal(t, func(*testing.T) journal.Store { return journal.NewMemoryStore() })
}

func TestAppealsInMemory(t *testing.T) {
	storetest.Appeals(t, func(*testing.T) redress.Store { return redress.NewMemoryStore() })
}
