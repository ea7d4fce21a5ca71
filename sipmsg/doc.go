// Package sipmsg is the seam between sipguard's defences and whatever SIP stack you run.
//
// A defence is a [Filter]. It reads a [Request] and gives a [Verdict]: pass the request on,
// answer it with a [Reply], or drop it. With sipgo or gosip, the packages sipgomsg and gosipmsg
// put a filter in front of a handler, and you need little else from here.
//
// With only bytes, call [ParseRequest], run the filter, and let [Reply.AppendTo] write the
// answer into your buffer. If your switch has its own message type, give it the methods of
// [Request] instead.
//
// The rest of the package is the header grammar that the defences share: [Items] and [Params]
// split a value, [Address] and [URI] read its parts, [Parts] opens a multipart body, and
// [Identity] is the one spelling by which callers are compared. Readers accept what real peers
// send. Writers refuse CR, LF and NUL, so that nobody's text can become a header.
//
// This is not a stack: it has no transactions and no transports. Its values are immutable and
// safe for concurrent use, except that a message must not be edited while it is being read.
package sipmsg
