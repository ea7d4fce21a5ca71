// Package label has the treatments that let a suspected call through: a mark that phones show, and
// a diversion to voicemail or a receptionist.
//
// Call [New], and give the [Labeller], or what [Labeller.Divert] returns, to a Guard as its
// treatment for suspects. Wrap the Guard in [Scrub], so that no stranger brings a label of their own.
//
// A label is a prefix on the display names, since that is what phones show, and for machines
//
//	Call-Info: <data:,>;purpose=info;type=spam;confidence=72;source=screen.example.com
//
// as in draft-ietf-sipcore-callinfo-spam-04. The confidence is the score of the attempt in the
// treatment's context. Everything here is safe for concurrent use.
package label
