// Package announce tells a caller whose phone does not understand 608 who rejected the call and how
// to reach them (RFC 8688, Sections 3.4 and 3.5). The caller gets a reliable 183, hears the special
// information tone and the message or reads it as real-time text, and then gets the 608.
//
// Make an [Announcer] with [New]. If you block calls, wrap your blocker with [Announcer.Blocking].
// If you forward calls and add sip.608 to them, give each refusal that comes back to
// [Announcer.Relaying]. Either yields a [sipmsg.Flow], which package sipgocall runs on sipgo. If you
// have a media server instead, [NETANN] writes the URI that makes it play.
//
// A small INVITE buys a lot of audio, so only the callers that [Config.Trust] vouches for get any.
// Everyone else gets the 608 at once, as does everyone when anything goes wrong.
package announce
