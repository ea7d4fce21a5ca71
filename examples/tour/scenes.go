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
		{"A call is rejected with 608, and its card verified", cardVerified},
		{"A call is blocked with 603 Network Blocked", networkBlocked},

		// Analytics.
		{"Subscribers' 607s get a dialler labelled, and then blocked", diallerLearnt},

		// Challenges.
		{"A stranger answers a challenge", challengeAnswered},

		// Consent.
		{"A relay asks for permission, and sends to nobody without it", permissionGranted},

		// Tickets.
		{"A partner's ticket is accepted, and an altered one refused", ticketChecked},

		// Ordinary phones.
		{"A phone without sip.608 is told who rejected its call", rejectionAnnounced},
		{"A stranger's phone passes the test inside a call", digitsPressed},
		{"A caller whose carrier has no REFER is joined to the callee", callJoined},
	}
}
