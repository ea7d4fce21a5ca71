// Package blocked writes and reads "603 Network Blocked", also called 603+: the response by which
// a US carrier tells a caller that its analytics stopped the call, and whom to ask about it.
//
//	SIP/2.0 603 Network Blocked
//	Reason: SIP;cause=603;text="v=analytics1;url=https://example.com/redress;id=a1B2";location=RLN
//
// To send one, fill in a [Notice] and call [Notice.Reply]. To read one, give any final response
// to [FindNotice]. A proxy that finds a notice passes it on unchanged and tries no other route.
// So does a B2BUA, with jwscard.UpstreamReply: a [Notice] holds only the pairs that it knows.
//
// Unlike the card of a 608, a notice is not signed: any hop could have written it.
//
// The format is that of ATIS-1000099. We have not seen the standard itself: the rules here come
// from carriers' pages and from other implementations.
package blocked
