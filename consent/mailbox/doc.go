// Package mailbox keeps MESSAGE requests for users who are offline, and delivers them when the user
// registers. It is the store-and-forward server of RFC 5360, Section 4.3: without one, a request
// for permission that finds nobody home ends in an error.
//
// Put a [Mailbox] in front of your MESSAGE handler, run it, and tell it of each registration:
//
//	box, err := mailbox.New(sender, isUser, mailbox.Config{Store: store, Keys: keys})
//	go box.Run(ctx)
//	srv.OnMessage(sipgomsg.Protect(sipmsg.TrackDialogs(box), forward))
//	...
//	box.Bind(user, contact, expires) // in your registrar
//
// A server that has no registrar can answer REGISTER with [Mailbox.Register].
//
// A message is in the [Store] before its 202 leaves, and stays there until a device has accepted
// it, so a crash can repeat a delivery but not lose one. It is sealed there, because a permission
// document holds URIs that answer for the recipient. A message that was sent to a SIPS URI is
// delivered only over TLS (RFC 5360, Section 7).
package mailbox
