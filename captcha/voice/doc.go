// Package voice tests a stranger inside a call, so that any telephone can take the test
// (draft-tschofenig-sipping-captcha-01, Section 11.2). It answers, asks for a few random digits, and
// sends a caller who presses them on to the callee: with REFER, or through [Config.Bridge] where
// that is not to be had, as on most carriers' trunks.
//
// Make a [Tester] with [New], and give it to a Guard as the treatment for strangers, or use it alone
// as a filter. Its verdicts carry a [sipmsg.Flow], which package sipgocall runs on sipgo. The second
// INVITE must come through the same tester, or a challenger on the same [captcha.Gate], which takes
// the cookie out of it. A softswitch gives its own bridge, or uses [Tester.Test].
//
// This stops diallers that only play a recording. A speech recogniser passes it.
package voice
