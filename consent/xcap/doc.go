// Package xcap lets users keep lists of recipients over HTTP (RFC 4825 and 4826), and has a relay
// ask each new recipient for consent (RFC 5360, Section 5.1).
//
//	lists, err := xcap.New(r, domain, xcap.BasicAuth(domain, users.Check), xcap.Config{Store: store.Documents()})
//	go lists.Run(ctx)
//	mux.Handle("/xcap-root/", lists)
//
// The list "friends" in /xcap-root/resource-lists/users/sip:alice@example.com/index is then reached
// at sip:friends@example.com. Only Alice can read or change it, and nobody else can have a list of
// that name. A request that adds a recipient gets 202, and one that would add two gets 409.
//
// # Crashes
//
// A change is in both the [Store] and the relay before its response leaves. The two need share no
// transaction: a document's record first names each permission that the change could leave behind,
// and if the process dies, [Server.Run] removes those. So a change that was not acknowledged has
// happened in both places or in neither.
package xcap
