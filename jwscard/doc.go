// Package jwscard blocks a call and tells the caller, verifiably, whom to ask for redress. The
// response is 608 Rejected (RFC 8688), with a link to a contact card that the blocker has signed.
//
// # Blocking calls
//
// A [Blocker] makes the responses, and is the HTTP handler behind their links:
//
//	card := jwscard.Card{Name: "Example Redress Desk", Emails: []string{"redress@example.net"}}
//	blocker, err := jwscard.NewBlocker("https://example.net/cards", card, key, jwscard.BlockerConfig{})
//	http.Handle("/cards/", blocker)
//
// As a [sipmsg.Filter] it rejects every new request. To reject some, hand it to a sipguard.Guard,
// which has the lists, or call [Blocker.Filter] when your own code has decided. Rejecting stores
// nothing and signs nothing. [BlockerConfig] switches to the 603 Network Blocked notice that US
// carriers use, and says who gets a link.
//
// # Being blocked
//
// A caller adds [Advertise] to its INVITE and gives any final response to [Verifier.Explain],
// which says what happened, whom to contact, and whether another route may be tried.
//
// # The pieces
//
// [Card] is the jCard (RFC 7095). [Sign] and [Verifier.Verify] turn it into a JWS and back.
// [RejectedReply] and [FindLink] write and read a 608. [UnwantedReply] and [IsUnwanted] do so for 607, by
// which a person, not a machine, refuses a call (RFC 8197).
package jwscard
