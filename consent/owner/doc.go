// Package owner is the client of someone who keeps a list at a consent relay (RFC 5360, Sections
// 4.5, 5.2 and 5.9.2).
//
// A [Client] adds and removes members by XCAP. The relay asks each new member for consent, and a
// [Watcher] follows their answers through the pending-additions event package (RFC 5362).
//
// A request with a list in its body gets 470 if somebody on it has not agreed. Pass what
// consent.FindMissing reads in that response to [Client.Add], wait for the grants, and send it again.
package owner
