package sipgomsg

import (
	"container/list"
	"crypto/sha256"
	"strings"
	"sync"
	"time"

	"github.com/sipguard/sipguard/sipmsg"
)

// A callKey is a digest of a Call-ID, the caller's tag and the callee's, in that order.
type callKey [sha256.Size]byte

// callKeys returns the key of the message's call if From is the caller, and if From is the callee.
func callKeys(m sipmsg.Message) (forward, backward callKey) {
	callID, _ := sipmsg.Single(m, "Call-ID")
	tag := func(a sipmsg.Address, _ error) string {
		value, _ := a.Params.Get("tag")
		return "\n" + strings.ToLower(value)
	}
	from, to := tag(sipmsg.From(m)), tag(sipmsg.To(m))
	return sha256.Sum256([]byte(callID + from + to)), sha256.Sum256([]byte(callID + to + from))
}

// A conversation is an answered call that awaits its BYE.
type conversation struct {
	key     callKey
	attempt sipmsg.Attempt
	start   time.Time
}

// conversations holds the latest max of them. The oldest is the likeliest to have lost its BYE.
type conversations struct {
	max int

	mu    sync.Mutex
	order list.List // of *conversation
	byKey map[callKey]*list.Element
}

func (s *conversations) add(c *conversation) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byKey == nil {
		s.byKey = map[callKey]*list.Element{}
	}
	s.remove(s.byKey[c.key])
	if len(s.byKey) >= s.max {
		s.remove(s.order.Front())
	}
	s.byKey[c.key] = s.order.PushBack(c)
}

// take returns nil for a call that is unknown, or that somebody else has taken.
func (s *conversations) take(key callKey) *conversation {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.remove(s.byKey[key])
}

func (s *conversations) remove(e *list.Element) *conversation {
	if e == nil {
		return nil
	}
	c := s.order.Remove(e).(*conversation)
	delete(s.byKey, c.key)
	return c
}
