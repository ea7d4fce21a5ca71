// Package vipr admits a partner domain's calls by a ticket that was issued
// earlier, as draft-petithuguenin-vipr-sip-antispam-03 describes.
//
// A ticket says "this domain may call this number until then". Only the issuer
// can make or check one, and it is useless to a thief, since the caller must
// also show that domain's certificate in mutual TLS.
//
// # The format
//
// [Key.Issue] makes a ticket and [Key.Verify] checks it, from their arguments alone.
//
// # The called domain
//
// Keep a [Keyring]. Make a ticket with [Keyring.Issue] and get its Value to the
// partner by any means. Put a [Border] in front of the handlers of your TLS
// listener: it refuses every request without a good ticket, and the handler
// finds the ticket with [FromContext]. With only strings at hand, call
// [Keyring.Verify] instead.
//
// # The calling domain
//
// Put the tickets that you are given into [Routes], and pass each outgoing
// request to [Routes.Attach].
//
// # Errors
//
// Each check has its own error, for [errors.Is]. A ticket that cannot be read
// wraps [ErrMalformed] or [ErrTooLarge].
package vipr
