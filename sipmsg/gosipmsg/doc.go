// Package gosipmsg puts sipguard's defences in front of a handler of github.com/ghettovoice/gosip.
//
//	srv.OnRequest(sip.INVITE, gosipmsg.Protect(srv, sipmsg.TrackDialogs(guard), forward))
//
// It does not import gosip, which has no tagged release. Its interfaces describe the methods of
// gosip's types, and Go infers the type arguments, so you never write them and a fork serves as well.
//
// [Protect] runs the filter, and sends its reply or calls the handler. [NewHandler] adds a logger
// and a context. [Wrap], [WrapResponse], [Respond] and [NewSender] are the parts.
//
// # What gosip cannot do
//
//   - It discards a From or a To with a tel URI, so a filter finds such a request malformed.
//   - It shows handlers no TLS peer. No ViPR ticket passes unless [HandlerConfig.Origin] supplies one.
//   - It does not verify certificates when it dials, so a [Sender] refuses SIPS URIs by default.
//   - Only its own parser can make a Request-URI: see [HandlerConfig.SetRequestURI].
//   - A header that a filter adds is text. Getters such as Contact do not return it; GetHeaders does.
//   - It has no media, so a verdict's Flow is ignored and its Reply sent.
//
// A filter passes whatever has a To tag. Answer 481 to a request for a dialog that you do not know,
// or wrap the filter in [sipmsg.KnownDialogs].
package gosipmsg
