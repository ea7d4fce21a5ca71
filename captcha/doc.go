// Package captcha lets a stranger's request through after a test for being human, as
// draft-tschofenig-sipping-captcha-01 describes. A test raises the price of calling in bulk. It is
// no proof of a human, since modern models solve such tests.
//
// # The format
//
// [Challenge.Reply] turns a challenge into its 419, and [Challenge.Verify] compares the Captcha
// header that comes back with the answers that you expect. Neither needs a store, a key or a clock.
// [FindChallenge] and [FindAnswers] get a [Challenge] and each [Answer] out of a message.
//
// # Challenging
//
// [New] makes a [Challenger]. Put it in front of your handler as a filter, or give it to a Guard as
// the treatment for strangers, and serve it over HTTPS at the URL that you named:
//
//	challenger, err := captcha.New("https://sip.example.com/captcha", puzzle.Default(), captcha.Config{})
//	server.OnInvite(sipgomsg.Protect(sipmsg.TrackDialogs(challenger), forward))
//	http.Handle("/captcha/", challenger)
//
// It answers 419 with a document of tests. The caller sends the request again with a Captcha
// header, and if that is right the request passes, and the caller is remembered.
//
// Issuing stores nothing and renders nothing. The challenge's id is a sealed seed, from which each
// [Generator] makes its puzzle again when it is fetched or answered. Only an answer writes to the
// [Store]. For several nodes, share [Config.Keys] and use package redisstore. For several customers,
// set [Config.Tenant]. To change the policy while challenges are out, call [Challenger.Reload].
//
// Ordinary telephones know no 419. For them, package voice sets a test inside the call, behind the
// same [Gate].
//
// # Answering
//
// [NewClient] takes a function that puts a test to a person. [Client.Answer] turns a response into
// the headers for the repeated request, which sipgomsg.Repeat sends.
package captcha
