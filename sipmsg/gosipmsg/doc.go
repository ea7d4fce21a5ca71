// Package gosipmsg puts sipguard's defences in front of a handler of github.com/ghettovoice/gosip.
//
//	srv.OnRequest(sip.INVITE, gosipmsg.Protect(srv, sipmsg.TrackDialogs(guard), forward))
//
// It does not import gosip, which has no tagged release. Its interfaces describe the methods of
// gosip's types, and Go infers the type arguments, so you never write them and a fork serves as well.
//
// [Protect] runs the filter, and sends its reply or calls the handler. [NewHandler] adds a logger
// and a context. [Watch] shows the adapter your own responses, and [WithTLS] gives gosip a TLS that
// verifies its peers. On the caller's side, [Repeat] answers a challenge, and a [Sender] carries a
// defence's own requests. [Wrap], [WrapResponse] and [Respond] are the parts.
//
// A filter passes whatever has a To tag, and anyone can write one. [sipmsg.TrackDialogs] has it
// judge every request but those of the calls that [Watch] saw accepted.
//
// # What gosip cannot do
//
//   - It discards a From or a To with a tel URI, so a filter finds such a request malformed.
//   - But for From, a header that a filter adds is text. Getters such as Contact do not return it;
//     GetHeaders does.
//   - It has no media, so a verdict's Flow is ignored and its Reply sent.
package gosipmsg
