// Package jwscard blocks a call and tells the caller, verifiably, whom to ask for redress. The
// response is 608 Rejected (RFC 8688), with a link to a contact card that the blocker has signed.
//
// # The format
//
// [Sign] turns a [Card], which is a jCard (RFC 7095), into a JWS, and [Verify] checks one against a
// public key. Neither needs a certificate, a server or a clock.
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
// A caller adds [Advertise] to its INVITE and gives any final response to [Classify], which says
// what to do next. If that is to appeal, [Verifier.Explain] says whom to contact. A B2BUA passes
// the response on with [UpstreamReply], and a gateway releases the call with [Q850Cause].
//
// # The pieces
//
// [RejectedReply] and [FindLink] write and read a 608. [UnwantedReply] and [IsUnwanted] do so for 607, by
// which a person, not a machine, refuses a call (RFC 8197).
package jwscard
