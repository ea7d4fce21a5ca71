// Package sipguard defends a SIP server against spam. A [Guard] chains the defences into one
// decision, and stands in front of any handler:
//
//	blocker, err := jwscard.NewBlocker("https://example.com/cards", card, key, jwscard.BlockerConfig{})
//	spammers, err := sipguard.LoadList("block.txt")
//	guard, err := sipguard.New(blocker, sipguard.Config{Block: spammers})
//	srv.OnInvite(sipgomsg.Protect(sipmsg.TrackDialogs(guard), forward))
//
// Each defence is a package, and works without the Guard and without the others:
//
//   - [github.com/sipguard/sipguard/jwscard] blocks a call and tells the caller whom to ask
//     for redress: 608 with a signed card (RFC 8688), or the 603+ notice of US carriers.
//   - [github.com/sipguard/sipguard/captcha] lets a stranger through after a test.
//   - [github.com/sipguard/sipguard/consent] relays to nobody who has not agreed (RFC 5360).
//   - [github.com/sipguard/sipguard/vipr] admits a partner domain's calls by ticket.
//
// The packages under screening say whom to refuse. They read people's lists, score calls, and keep
// subscribers' choices and appeals, each as a [Step] of the Guard.
//
// None of them knows a SIP stack. They meet yours in
// [github.com/sipguard/sipguard/sipmsg], which has adapters for sipgo and gosip, a parser for
// those who have only bytes, and helpers for unit tests.
package sipguard
