// Package sipgomsg puts sipguard's defences in front of a sipgo handler.
//
//	srv.OnInvite(sipgomsg.Protect(sipmsg.TrackDialogs(guard), forward))
//
// [Protect] runs the filter, sends its reply or calls the handler, and absorbs the ACK of a refused
// INVITE. Use [NewHandler] instead to log failures, to let a filter talk to the caller, or to read
// in the handler what the filter has learnt. diago takes a [Middleware], and LiveKit's fork of sipgo
// calls [Screen]. A [Feed] tells a Guard's analytics how each call ends.
//
// A filter passes whatever has a To tag, and anyone can write one. [sipmsg.TrackDialogs] has it
// judge every request but those of the calls that your handler accepted.
//
// On the caller's side, [Wrap] and [WrapResponse] let a defence read and edit sipgo's messages, and
// [Repeat] sends a request again with the answer to a challenge. A [Sender] carries the requests
// of a defence that sends its own, such as the consent relay.
//
// The package changes none of sipgo's global settings.
package sipgomsg
