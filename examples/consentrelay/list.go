package main

import (
	"context"
	"fmt"
	"time"

	"github.com/sipguard/sipguard/consent/relay"
	"github.com/sipguard/sipguard/sipmsg"
)

// filter is the relay's, except that no contact is registered for a list. It would be a member that
// the document does not show, and would pass with the name to the list's next owner.
func (s *service) filter(ctx context.Context, req sipmsg.Request) (sipmsg.Verdict, error) {
	if req.Method() != "REGISTER" {
		return s.relay.Filter(ctx, req)
	}
	if to, err := sipmsg.To(req); err == nil && !s.users.contains(to.URI.Identity()) {
		if isList, err := s.isList(ctx, to.URI.Identity()); err != nil {
			return sipmsg.Answered(s.errorReply(err), "store unavailable"), nil
		} else if isList {
			return sipmsg.Answered(sipmsg.Reply{Code: 403, Reason: "Forbidden"}, "registration for a list"), nil
		}
	}
	return s.relay.Filter(ctx, req)
}

// delivery returns what the relay found for a request. If a user was added under the name of a list,
// the address is the user's, and the list's members get nothing.
func (s *service) delivery(ctx context.Context, req sipmsg.Request) (t relay.Delivery, found bool, err error) {
	t, found = relay.FromContext(ctx)
	callee, _ := sipmsg.Callee(req) // The relay has read it.
	if !found || !s.users.contains(callee) {
		return t, found, nil
	}
	isList, err := s.isList(ctx, callee)
	if err != nil {
		return relay.Delivery{}, false, err
	}
	if isList {
		s.logger.WarnContext(ctx, "a list has a user's name, and is not served", "list", callee)
		return relay.Delivery{}, false, nil
	}
	return t, true, nil
}

func (s *service) isList(ctx context.Context, target sipmsg.Identity) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	_, found, err := s.lists.Owner(ctx, target)
	if err != nil {
		return false, fmt.Errorf("%w: %w", relay.ErrUnavailable, err)
	}
	return found, nil
}
