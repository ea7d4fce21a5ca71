// Package consent reads and writes the formats by which a SIP relay asks people before it sends
// them anything (RFC 5360, 5361 and 5362). Use it on the recipient's side, or to build a relay of
// your own. Package relay is a finished one.
//
// # The format
//
// [Document.RequestWithNonce] writes a permission document and the MESSAGE that carries it, from
// its arguments alone. [FindDocument] reads it back, and [Document.Covers] says what it allows.
//
// # Being asked
//
// A relay asks with a MESSAGE. [FindDocument] takes the permission document out of it. Each [Rule]
// says whose requests, sent to which target, the relay wants to pass on, and [Rule.GrantRequest]
// and [Rule.DenyRequest] make the PUBLISH that answers:
//
//	doc, found, err := consent.FindDocument(req)
//	...
//	publish, err := doc.Rules[0].GrantRequest(me)
//	...
//	res, err := sender.Send(ctx, publish)
//
// [Rule.GrantByHTTPS] and [Rule.DenyByHTTPS] answer without SIP.
//
// Anyone can send a document, and its URIs may point anywhere. Answer one because a person said
// so, not because it came.
//
// # Changing your mind
//
// Every deny URI stays valid. If it is lost, each relayed request has a [Trigger], which
// [FindTriggers] reads and with which a [Revoker] gets a new one and uses it.
//
// # Asking
//
// Fill in a [Rule], and let [Document.Request] make the MESSAGE. [Rule.Covers] says whether a
// permission applies to a [Translation]. [ResourceLists] reports each recipient's [State].
//
// # Lists inside a request
//
// A [RecipientList] names the recipients in the request itself (RFC 5365 and 5366). A relay that
// lacks the consent of any of them answers with [NeededReply], and [FindMissing] tells the sender who.
//
// XML is read in UTF-8, UTF-16 or a declared encoding, within the limits of a [Parser], and is
// written in UTF-8. Values are plain data, safe for concurrent reading.
package consent
