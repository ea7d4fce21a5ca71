package main

import "context"

// A scene shows one exchange, and returns an error unless it ended as it should.
type scene struct {
	title string
	play  func(ctx context.Context, s *stage) error
}

func scenes() []scene {
	return []scene{
		// Blocking.

		// Challenges.
		{"A stranger answers a challenge", challengeAnswered},

		// Consent.

		// Tickets.

		// Ordinary phones.
	}
}
