// Package relay passes requests on only to those who have agreed to receive them (RFC 5360).
//
// A list service or a registrar turns one address, the target, into others, the recipients. Whoever
// controls the target could use that to flood a stranger. A [Relay] first asks each recipient, with
// a MESSAGE that holds one URI to grant permission and one to deny it.
//
// Make one with [New], start [Relay.Run], and put [Relay.Filter] in front of your handlers. Then:
//
//   - [Relay.Add] puts a recipient on a target's list and has them asked. Package xcap lets the
//     list's owner do that over HTTPS, and the filter does it for a third-party REGISTER.
//   - The filter takes the answer as a PUBLISH, and [Relay.ServeHTTP] takes it from a browser.
//   - For a request to the target, [FromContext] gives your handler the recipients who agreed, and
//     [Relay.Forward] sends them a MESSAGE. With no filter, call [Relay.Recipients] or [Relay.Check].
//
// # States
//
// A permission is pending until its MESSAGE has a response, and then waiting, or in error if that
// response was not 2xx. An answer makes it granted or denied, and the recipient may change their
// mind at any time. A grant is asked for again after Config.RenewAfter. Whatever goes unanswered
// for Config.AnswerWithin is deleted. A denial is kept for good.
//
// # Who may answer
//
// A PUBLISH must prove that it comes from the recipient: by SIP Identity or P-Asserted-Identity
// (Config.Trust), or by digest (Config.Accounts). A recipient who can do none of these is asked at
// a SIPS URI instead, and having the URIs is then the proof. Only such a recipient gets HTTPS links.
//
// # Storage
//
// Permissions live in a [Store]: package sqlstore has one for SQLite and PostgreSQL. Relays that
// share a store and their keys act as one. The URIs are sealed with those keys, so a copy of the
// store yields none, and retiring a key ends every URI that it sealed.
//
// Relays that must not act as one, such as those of a softswitch's customers, can share a store
// too: give each a Config.Namespace.
package relay
